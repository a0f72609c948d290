# SPDX-License-Identifier: MIT
"""The Python package beside filelock, both with their defaults. Prints what the C program does."""

import asyncio
import json
import os
import random
import statistics
import struct
import time

import filelock
import objlock

ROUNDS = 21
STEPS = 200
HAND_OVERS = 5
PATH = "/tmp/bench.lock"


def entering(lock):
    start = time.monotonic_ns()
    for _ in range(STEPS):
        with lock:
            pass
    return (time.monotonic_ns() - start) / STEPS


def acquiring(lock):
    start = time.monotonic_ns()
    for _ in range(STEPS):
        lock.acquire().release()
    return (time.monotonic_ns() - start) / STEPS


async def entering_async(lock):
    start = time.monotonic_ns()
    for _ in range(STEPS):
        async with lock:
            pass
    return (time.monotonic_ns() - start) / STEPS


def time_of_entry(lock):
    with lock:
        return time.monotonic_ns()


async def time_of_entry_async(lock):
    async with lock:
        return time.monotonic_ns()


class Rival:
    """A process that waits for the lock whenever it is told to, and says when it got in."""

    def __init__(self, lock, enter):
        self.lock = lock
        orders, self.orders = os.pipe()
        self.answers, answers = os.pipe()
        if not os.fork():
            try:
                os.close(self.orders)
                while os.read(orders, 1):
                    os.write(answers, struct.pack("q", enter(lock)))
            finally:
                os._exit(0)
        os.close(orders)
        os.close(answers)

    def hand_over(self):
        """From the holder's last statement in its block to the sleeping rival's first."""
        with self.lock:
            os.write(self.orders, b"!")
            # The release must fall anywhere in filelock's 50 ms between tries.
            time.sleep(random.uniform(0.05, 0.1))
            start = time.monotonic_ns()
        return struct.unpack("q", os.read(self.answers, 8))[0] - start

    def sample(self):
        return statistics.mean(self.hand_over() for _ in range(HAND_OVERS))


def main():
    random.seed(1)
    name, path, peer = objlock.Lock("bench"), objlock.PathLock(PATH), filelock.FileLock(PATH)
    works = {
        "hand-over": Rival(path, time_of_entry).sample,
        "asyncio hand-over": Rival(path, lambda it: asyncio.run(time_of_entry_async(it))).sample,
        "filelock hand-over": Rival(peer, time_of_entry).sample,
        "name": lambda: entering(name),
        "name with a timeout": lambda: entering(objlock.Lock("bench", timeout=60)),
        "path": lambda: entering(path),
        "acquire": lambda: acquiring(name),
        "async with": lambda: asyncio.run(entering_async(name)),
        "filelock": lambda: entering(peer),
    }
    # The kernel is busy for some seconds after booting, and the first round only warms up.
    time.sleep(12)
    rounds = [[work() for work in works.values()] for _ in range(ROUNDS + 1)][1:]
    for title, samples in zip(works, zip(*rounds)):
        print(json.dumps({"name": f"Python, {title}", "samples": samples}))


if __name__ == "__main__":
    main()
