# SPDX-License-Identifier: MIT
"""Other processes, other threads, and looking at the module."""

import asyncio
import ctypes
import errno
import os
import pickle
import signal
import subprocess
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import objlock
from objlock import _abi
from objlock._device import device

ALICE = 1001
PATIENCE = 60


class Child:
    """Runs a function in a forked process."""

    running = []

    def __init__(self, function, uid=0):
        reader, writer = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            self._run(function, uid, writer)
        os.close(writer)
        self._answer = open(reader, "rb")
        Child.running.append(self)

    @staticmethod
    def _run(function, uid, writer):
        try:
            os.setgid(uid)
            os.setuid(uid)
            try:
                outcome = function()
            except BaseException as error:
                error.add_note(traceback.format_exc())
                outcome = error
            os.write(writer, pickle.dumps(outcome))
        finally:
            os._exit(0)

    def result(self):
        """What the function returned or raised."""
        outcome = pickle.load(self._answer)
        self._reap()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)
        self._reap()

    def _reap(self):
        os.waitpid(self.pid, 0)
        self._answer.close()
        Child.running.remove(self)

    @classmethod
    def kill_all(cls):
        while cls.running:
            cls.running[0].kill()


def holder(lock, uid=0, command=None):
    """A process that holds the lock until it is killed."""
    def hold():
        if command:
            with open("/proc/self/comm", "w") as file:
                file.write(command)
        with lock:
            signal.pause()

    child = Child(hold, uid)
    until(lambda: any(row.owner.pid == child.pid for row in held()))
    return child


def in_thread(function, *arguments):
    """Starts a thread, and returns a future."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *arguments)
    pool.shutdown(wait=False)
    return future


def enter(lock):
    with lock as grant:
        return grant


async def enter_async(lock):
    async with lock as grant:
        return grant


def is_free(lock):
    try:
        lock.acquire(timeout=0).release()
    except objlock.Timeout:
        return False
    return True


def held():
    return [row for row in objlock.locks() if row.status == "held"]


def waiters():
    return len({row.owner.id for row in objlock.locks() if row.status != "held"})


def until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "it never came true"
        time.sleep(0.01)


async def until_async(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


def descriptors():
    return len(os.listdir("/proc/self/fd"))


def command(*arguments):
    return subprocess.run(["objlock", *arguments], capture_output=True, text=True)


def cl(*lines):
    for line in lines:
        result = command("cl", "-c", line)
        assert result.returncode == 0, result.stderr


def is_open(owner):
    """Asks the module to release a name that nobody holds, for the owner with this id."""
    library = ctypes.CDLL("libobjlock.so.1")
    result = library.objlock_unlock_name(device(), b"-", ctypes.c_size_t(1), _abi.UPDATE_KEY,
                                         ctypes.c_uint64(owner))
    return {-errno.ENOENT: True, -errno.EIDRM: False}[result]
