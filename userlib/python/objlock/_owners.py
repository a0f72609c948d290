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
from ._requests import Requests
from ._targets import Entries

_REQUESTS_KEPT = 32
_SPARE_OWNERS_KEPT = 8


class TaskOwner:
    """Lasts until close(), or the end of the process."""

    def __init__(self) -> None:
        self.device = device()
        handle = c_uint64()
        self.close = partial(_library.close_owner, self.device, handle)
        result = _library.open_owner(self.device, handle)
        if result < 0:
            raise explained(self.device, result, ["a new owner"])
        self.id = handle.value
        self.requests: dict[Entries, Requests] = {}

    def add_requests(self, entries: Entries) -> Requests:
        if len(self.requests) >= _REQUESTS_KEPT:
            self.requests.clear()
        requests = self.requests[entries] = Requests(entries, self.id)
        return requests


class _CollectedOwner(TaskOwner):
    """Closes with its last reference: when its thread or task has ended and its blocks are left."""

    # Python drops a KeyboardInterrupt that is raised in a finalizer, so this one runs no Python.
    __del__: Any = property(attrgetter("close"))


class _ThisThread(threading.local):
    owner: TaskOwner | None = None


_this_thread = _ThisThread()
_of_task: WeakKeyDictionary[object, TaskOwner] = WeakKeyDictionary()
# An owner that holds nothing is as good as a new one, and saves two calls.
_spare: list[TaskOwner] = []


def borrow_owner() -> TaskOwner:
    """An owner that nobody else is using."""
    try:
        return _spare.pop()
    except IndexError:
        return TaskOwner()


def return_owner(owner: TaskOwner) -> None:
    """Takes back a borrowed owner that holds nothing."""
    if len(_spare) < _SPARE_OWNERS_KEPT:
        _spare.append(owner)
    else:
        owner.close()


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
            owner = _this_thread.owner = _CollectedOwner()
        return owner
    owner = _of_task.get(task)
    if owner is None:
        owner = _of_task[task] = _CollectedOwner()
        task.add_done_callback(_forget_task)
    return owner


def _forget_in_child() -> None:
    _this_thread.owner = None
    _of_task.clear()
    _spare.clear()


os.register_at_fork(after_in_child=_forget_in_child)
