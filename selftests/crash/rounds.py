# SPDX-License-Identifier: MIT
"""The kinds of round. Each has a fresh guest, and returns when it is time to cut its power."""

import asyncio
import signal
import time
from math import inf

from jobs import LIBRARIES, LOCKS, Jobs
from observer import COUNTER, LOSS_LIMIT, Fault, parse_registry

# Objects that never change, so that a restore lasts long enough to be interrupted.
BALLAST = 100
FILL_SECONDS = 120
HOUR, YEAR = 3600, 365 * 86400


def require(condition, complaint):
    if not condition:
        raise Fault(complaint)


class Round:
    def __init__(self, test, guest):
        self.test, self.guest = test, guest
        self.observer, self.random = test.observer, test.random
        self.operator = guest.lines[0]
        self.jobs = Jobs(self.observer, self.random)
        self.tasks = []
        self.working = False
        self.phase = "during the boot"

    async def linger(self, most, least=0):
        await asyncio.sleep(self.random.uniform(least, most))

    async def boot(self):
        back = self.random.choice((0, 0, HOUR, YEAR, 50 * YEAR))
        reply = await self.operator.ask(f"boot {time.time() - back:.6f}")
        self.observer.booted(reply.text)
        self.test.boot_seconds = reply.received - reply.sent
        self.phase = "during the restore"

    async def start_service(self):
        await self.operator.ask(f"start {self.test.preload}")
        reply = await self.operator.ask("await")
        self.observer.storing_since = inf if self.test.disk_full else reply.received
        return reply.received - reply.sent

    async def stop_service(self, number, status):
        self.observer.storing_since = inf
        reply = await self.operator.ask(f"signal {number}")
        require(int(reply.text) == status, f"the service ended with {reply.text}, not {status}")
        return reply

    async def make_room(self):
        await self.operator.ask("room")
        self.test.disk_full = False

    async def list_registry(self):
        return parse_registry((await self.operator.ask("list")).text)

    async def restore(self):
        self.test.restore_seconds = await self.start_service()
        self.phase = "just after the restore"

    async def work(self, syncing=True):
        """Restores the registry, has it judged, and sets the jobs going."""
        await self.restore()
        self.test.judge(await self.list_registry())
        self.working, self.phase = True, "while jobs ran"
        self.tasks += map(asyncio.create_task, self.jobs.all(self.guest.lines[1:], syncing))
        if self.test.disk_full:
            await self.linger(0.3)
            await self.catch_up()

    async def catch_up(self):
        """The service must find by itself that there is room again."""
        await self.make_room()
        deadline = time.monotonic() + 30
        while "failing" in (stats := await self.stats()):
            require(time.monotonic() < deadline, f"with room again, the stats say: {stats}")
            await asyncio.sleep(0.1)
        reply = await self.operator.ask("shell objlock sync 2>&1")
        require(reply.text == "0", f"with room again, objlock sync says: {reply.text}")
        self.observer.note_sync(reply)
        self.observer.storing_since = reply.received

    async def stats(self):
        return (await self.operator.ask("shell objlock stats 2>&1")).text

    async def outage(self):
        """With no service, nothing may claim to be on disk. It then may or may not come back."""
        require((await self.operator.attempt("sync")).status != "ok", "a sync needed no service")
        reply = await self.jobs.draw_number(self.operator)
        require(reply.status != "ok", "a number was drawn with no service")
        self.phase = "with no service"
        await self.linger(0.3)
        if self.random.random() < 0.7:
            await self.start_service()
            self.phase = "after the service came back"
            await self.linger(0.6)

    async def install(self):
        await self.boot()
        await self.restore()
        for library in ("FIXED", *LIBRARIES):
            await self.operator.ask(f"cl CRTLIB {library}")
        await self.operator.ask(f"counter {COUNTER}")
        for name in (LOCKS["plain"], LOCKS["kept"], *(f"FIXED/B{n}" for n in range(BALLAST))):
            await self.operator.ask(f"cl CRTDTAARA {name} TYPE(*CHAR) VALUE('{name}') "
                                    "OWNER(1001) AUT(*EXCLUDE) USRAUT((1002 *USE) (1003 *ALL))")
        self.observer.start_from(await self.list_registry())
        self.observer.note_sync(await self.operator.ask("sync"))
        self.working = True

    async def last_look(self):
        await self.boot()
        await self.work()
        await self.jobs.draw_number(self.operator)
        await self.linger(0.5, 0.5)

    async def busy(self):
        await self.boot()
        await self.work()
        await self.linger(1.5)

    async def no_syncs(self):
        await self.boot()
        await self.work(syncing=False)
        await self.linger(1, 0.2)
        # The last changes must be stored even though no further one follows them.
        if self.random.random() < 0.3:
            self.jobs.changing = False
        await self.linger(LOSS_LIMIT + 1, LOSS_LIMIT / 2)

    async def cut_boot(self):
        self.tasks.append(asyncio.create_task(self.boot()))
        await self.linger(self.test.boot_seconds)

    async def cut_restore(self):
        await self.boot()
        self.tasks.append(asyncio.create_task(self.restore()))
        await self.linger(self.test.restore_seconds)

    async def killed_restore(self):
        await self.boot()
        await self.operator.ask("start")
        if self.random.random() < 0.5:
            await self.operator.ask(f"freeze {self.random.randrange(BALLAST)}")
        else:
            await self.linger(self.test.restore_seconds)
        await self.stop_service(signal.SIGKILL, -signal.SIGKILL)
        await self.work()
        await self.linger(0.6)

    async def killed_service(self):
        await self.boot()
        await self.work()
        await self.linger(0.6)
        await self.stop_service(signal.SIGKILL, -signal.SIGKILL)
        await self.outage()

    async def stopped_service(self):
        await self.boot()
        await self.work(syncing=self.random.random() < 0.5)
        await self.linger(0.6)
        self.observer.note_sync(await self.stop_service(signal.SIGTERM, 0))
        await self.outage()

    async def unnoticed_by(self):
        """Returns the first that does not say that the disk is full, or None if all do."""
        for name, call in (("a sync", lambda line: self.jobs.store(line, "sync")),
                           ("a SYNC change", self.jobs.draw_number)):
            status = (await call(self.operator)).status
            if status == "ok":
                return name
            require(status == "ENOSPC", f"on a full disk, {name} gave {status}")
        reply = await self.operator.ask("shell objlock sync 2>&1")
        if reply.text == "0":
            self.observer.note_sync(reply)
            return "objlock sync"
        require("disk is full" in reply.text and not reply.text.endswith(" 0"),
                f"on a full disk, objlock sync says: {reply.text}")
        stats = await self.stats()
        return None if "failing" in stats and "No space" in stats else "objlock stats"

    async def fill_disk(self):
        """After a failed write, SQLite may free its log and so have room for a while."""
        self.observer.storing_since, self.test.disk_full = inf, True
        deadline = time.monotonic() + FILL_SECONDS
        await self.operator.ask("fill")
        while name := await self.unnoticed_by():
            require(time.monotonic() < deadline, f"{name} does not say that the disk is full")
            await self.operator.ask("fill")

    async def full_disk(self):
        await self.boot()
        await self.work()
        # A clean stop removes SQLite's log, whose megabytes would take long to use up.
        await self.stop_service(signal.SIGTERM, 0)
        await self.start_service()
        await self.fill_disk()
        require("No space" in self.guest.log(), "the service did not log that the disk is full")
        self.phase = "with the disk still full"
        if self.random.random() < 0.6:
            await self.catch_up()
            self.phase = "after there was room again"
        await self.linger(0.3)

    async def synced_work(self):
        """Ends with changes that a sync has covered."""
        await self.boot()
        await self.work()
        for _ in range(5):
            await self.jobs.draw_number(self.operator)


# The rounds are dealt from this, shuffled anew whenever it runs out.
DECK = (Round.busy, Round.busy, Round.busy, Round.no_syncs, Round.cut_boot, Round.cut_restore,
        Round.killed_restore, Round.killed_service, Round.stopped_service, Round.full_disk)
