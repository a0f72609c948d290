# SPDX-License-Identifier: MIT
"""What the jobs in the guest do, over and over, until the power goes."""

import asyncio

from changes import Change
from observer import COUNTER, Fault

LIBRARIES = ("JOB1", "JOB2", "JOB3")
LOCKS = {"plain": "FIXED/PLAIN", "kept": "FIXED/KEPT", "named": "a name"}


class Jobs:
    def __init__(self, observer, random):
        self.observer, self.random = observer, random
        self.changing = True

    async def pause(self, mean):
        await asyncio.sleep(self.random.uniform(0, 2 * mean))

    async def change(self, line, library, pause):
        history = self.observer.histories[library]
        while self.changing:
            change = Change(library, history.states[-1].objects, self.random)
            command = change.choose()
            history.begin(command, change.objects)
            await line.ask(f"cl {command}")
            history.end()
            self.observer.changes += 1
            await self.pause(pause)

    async def store(self, line, request):
        """Makes a request that waits for the disk. It may fail only during an outage."""
        reply = await line.attempt(request)
        if reply.status == "ok":
            self.observer.note_sync(reply)
        elif self.observer.storing_since < reply.sent:
            raise Fault(f"'{request}' failed with {reply.status} while all was well")
        return reply

    async def draw_number(self, line):
        floor = self.observer.numbers.highest
        self.observer.counter_limit += 1
        reply = await self.store(line, f"number {COUNTER}")
        if reply.status == "ok":
            self.observer.numbers.add(int(reply.text), floor)
        return reply

    async def draw_numbers(self, line, pause):
        while True:
            await self.pause(pause)
            await self.draw_number(line)

    async def sync(self, line, pause):
        while True:
            await self.pause(pause)
            await self.store(line, "sync")

    async def draw_tokens(self, line):
        while True:
            for kind in self.random.sample(list(LOCKS), len(LOCKS)):
                tokens = self.observer.tokens[kind]
                floor = tokens.highest
                for token in (await line.ask(f"{kind} {LOCKS[kind]}")).text.split():
                    epoch, counter = map(int, token.split(":"))
                    if epoch:
                        raise Fault(f"a {kind} token has the epoch {epoch}")
                    tokens.add(counter, floor)
                    floor = counter
                await self.pause(0.02)

    def all(self, lines, syncing):
        """Returns a coroutine for each job. Without syncs, only the service's timer stores."""
        line = iter(lines)
        jobs = [self.draw_tokens(next(line)) for _ in range(2)]
        jobs += [self.change(next(line), name, 0 if syncing else 0.03) for name in LIBRARIES]
        if syncing:
            pause = self.random.choice((0.01, 0.05, 0.2))
            jobs += [self.draw_numbers(next(line), pause) for _ in range(2)]
            jobs += [self.sync(next(line), pause)]
        return jobs
