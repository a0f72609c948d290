# SPDX-License-Identifier: MIT
"""Time-outs, and waiting on descriptors."""

import contextlib
import math
import os
import select
from ctypes import c_int

from . import _abi, _library
from ._errors import invalid

_ENDLESS_SECONDS = _abi.FOREVER / 1e9
_LONGEST_POLL_MS = 2**31 - 1


def checked_timeout(timeout: float | None) -> float:
    """Seconds, of which None is infinitely many."""
    if timeout is None:
        return math.inf
    if not timeout >= 0:
        raise invalid(f"a timeout is 0 or more seconds, or None for no end, not {timeout!r}")
    return timeout


def deadline_after(seconds: float) -> int:
    if seconds >= _ENDLESS_SECONDS:
        return _abi.FOREVER
    return _library.after(math.ceil(seconds * 1000)) if seconds else _abi.NO_WAIT


def wait_readable(fd: int, seconds: float = math.inf) -> None:
    """May return early, so the caller must look and wait again."""
    poll = select.poll()
    poll.register(fd, select.POLLIN)
    poll.poll(min(seconds * 1000, _LONGEST_POLL_MS))


async def until_readable(fd: int) -> None:
    # Importing asyncio takes longer than all the rest, and most programs do not need it.
    import asyncio

    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    try:
        loop.add_reader(fd, readable.set)
        await readable.wait()
    finally:
        loop.remove_reader(fd)


class PendingRequest:
    """The descriptor of an asynchronous request. Closing it undoes all that is not collected."""

    _fd = -1

    def start(self, device: c_int, request: bytes) -> int:
        """Returns the descriptor, or a negative errno."""
        _pending.add(self)
        # A KeyboardInterrupt could come between a plain call and storing its result.
        [self._fd] = map(_library.allocate_async, (device,), (request,))
        return self._fd

    def close(self) -> None:
        """Can be called again if it was interrupted."""
        fd, self._fd = self._fd, -1
        if fd >= 0:
            os.close(fd)
        _pending.discard(self)


_pending: set[PendingRequest] = set()


def _close_in_child() -> None:
    """A child's copy of a descriptor would keep the request alive after the parent cancels it."""
    for request in list(_pending):
        with contextlib.suppress(OSError):
            request.close()


os.register_at_fork(after_in_child=_close_in_child)
