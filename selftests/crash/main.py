# SPDX-License-Identifier: MIT
"""Usage: main.py FOLDER CUTS SEED QEMU [OPTION...]

Cuts a guest's power again and again, on one disk, and stops at the first fault. A cut has
passed once a later round has restored the registry, and the observer has accepted it.
"""

import asyncio
import sys
from collections import Counter
from pathlib import Path
from random import Random
from time import monotonic

from disk import Disk
from guest import Guest, PowerCut
from jobs import LIBRARIES
from observer import Fault, Observer, SyncedChangeLost
from rounds import DECK, Round


class Test:
    """What lasts from one round to the next."""

    def __init__(self, folder, qemu, image, seed):
        self.folder, self.qemu = folder, qemu
        self.random = Random(seed)
        self.dealer = Random(seed)
        self.disk = Disk(image, self.random)
        self.observer = Observer(LIBRARIES)
        self.preload = ""
        self.disk_full = False
        self.boot_seconds = self.restore_seconds = 0
        self.unjudged, self.passed = [], 0
        self.largest_loss = 0

    async def play(self, kind, survival=0):
        """Plays a round and cuts the power. Returns where the cut fell."""
        found = bytes(self.disk.medium)
        try:
            async with Guest(self.folder, self.qemu, self.disk) as guest:
                await guest.resume()
                this = Round(self, guest)
                try:
                    await kind(this)
                    # Few cuts would otherwise find anything in the disk's cache.
                    if self.random.random() < 0.5:
                        await self.disk.await_flush(0.3)
                    if guest.process.poll() is not None:
                        raise PowerCut
                finally:
                    if this.working:
                        self.observer.note_cut()
                    guest.cut_power()
                    phase = this.phase
                    # Replies that left the guest before the cut still count.
                    ends = await asyncio.gather(*this.tasks, return_exceptions=True)
                for end in ends:
                    if end and not isinstance(end, PowerCut):
                        raise end
        except Fault:
            (self.folder / "disk").write_bytes(found)
            raise
        self.disk.lose_power(survival)
        return phase

    def judge(self, registry):
        loss = self.observer.judge_restore(registry)
        self.largest_loss = max(self.largest_loss, loss)
        for name in self.unjudged:
            self.passed += 1
            print(f"  ok {self.passed} {name}" + (f" # lost {loss:.3f} s" if loss >= 0.001 else ""))
            loss = 0
        self.unjudged = []

    async def cut_often(self, cuts):
        deck, phases = [], Counter()
        await self.play(Round.install)
        for _ in range(cuts):
            deck = deck or self.dealer.sample(DECK, len(DECK))
            kind = deck.pop()
            phase = await self.play(kind, self.dealer.choice((0, 0, 0.5, 0.9)))
            self.unjudged.append(f"{kind.__name__}, cut {phase}")
            phases[phase] += 1
        await self.play(Round.last_look)

        observer = self.observer
        print("# Cuts:", ", ".join(f"{count} {phase}" for phase, count in phases.most_common()))
        print(f"# {observer.changes} changes, {observer.syncs} syncs, "
              f"{len(observer.numbers.seen)} numbers, "
              f"{sum(len(tokens.seen) for tokens in observer.tokens.values())} tokens")
        print(f"# {self.disk.dirty_cuts} cuts found unflushed writes on the disk, "
              f"which dropped {self.disk.blocks_lost} blocks")
        print(f"# The oldest change that was lost was {self.largest_loss:.3f} s old")

    async def take_flush_out(self):
        await self.play(Round.install)
        self.preload = "/noflush.so"
        try:
            # The kernel writes back by itself now and then, which can save one round.
            for _ in range(5):
                await self.play(Round.synced_work)
        except SyncedChangeLost as fault:
            return fault
        raise Fault("nothing was lost although the service did not flush")


async def main(folder, cuts, seed, qemu):
    start, image = monotonic(), (folder / "disk").read_bytes()
    test = Test(folder, qemu, image, seed)
    print(f"KTAP version 1\n1..1\n  KTAP version 1\n  1..{cuts + 1}\n# SEED={seed}")
    try:
        async with Guest(folder, qemu, test.disk) as guest:
            await guest.save()
        await test.cut_often(cuts)
        fault = await Test(folder, qemu, image, seed).take_flush_out()
    except Fault as fault:
        for name in test.unjudged:
            print(f"# Not yet judged: {name}")
        print(f"  not ok {test.passed + 1} {fault}\nnot ok 1 crash")
        return 1
    print(f"  ok {cuts + 1} the test fails without the flush # {fault}")
    print(f"ok 1 crash # {monotonic() - start:.0f} s")
    return 0


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    sys.exit(asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])))
