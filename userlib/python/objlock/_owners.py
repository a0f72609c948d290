# SPDX-License-Identifier: MIT
"""Task owners, which are what make threads and asyncio tasks exclude each other."""

import os
import sys
import threading
from ctypes import c_uint64
from functools import partial
from operator import attrgetter
from typing import Any
from weakref import WeakKeyDictionary

from . import _library
from ._device import device
from ._errors import explained


class TaskOwner:
    """Lasts until close(), or the end of the process."""

    def __init__(self) -> None:
        self.device = device()
        self.id = 0
        # The library writes the handle here, so close() knows it even if open() is interrupted.
        self._handle = c_uint64()
        self.close = partial(_library.close_owner, self.device, self._handle)

    def open(self) -> None:
        result = _library.open_owner(self.device, self._handle)
        if result < 0:
            raise explained(self.device, result, ["a new owner"])
        self.id = self._handle.value


class _CollectedOwner(TaskOwner):
    """Closes with its last reference: when its thread or task has ended and its blocks are left."""

    # Python drops a KeyboardInterrupt that is raised in a finalizer, so this one runs no Python.
    __del__: Any = property(attrgetter("close"))


class _ThisThread(threading.local):
    owner: TaskOwner | None = None


_this_thread = _ThisThread()
_of_task: WeakKeyDictionary[object, TaskOwner] = WeakKeyDictionary()


def _new_owner() -> TaskOwner:
    owner = _CollectedOwner()
    owner.open()
    return owner


def _forget_task(task: object) -> None:
    _of_task.pop(task, None)


def current_owner() -> TaskOwner:
    """The owner of the running asyncio task, or else of this thread."""
    # No task can be running unless the program has imported asyncio, and has finished doing so.
    asyncio: Any = sys.modules.get("asyncio")
    loop = asyncio and hasattr(asyncio, "current_task") and asyncio._get_running_loop()
    task = asyncio.current_task(loop) if loop else None
    if task is None:
        owner = _this_thread.owner
        if owner is None:
            owner = _this_thread.owner = _new_owner()
        return owner
    owner = _of_task.get(task)
    if owner is None:
        owner = _of_task[task] = _new_owner()
        task.add_done_callback(_forget_task)
    return owner


def _forget_in_child() -> None:
    _this_thread.owner = None
    _of_task.clear()


os.register_at_fork(after_in_child=_forget_in_child)
