# SPDX-License-Identifier: MIT
"""The module's events, as they happen."""

import errno
import os
import threading
import time
from ctypes import c_void_p
from dataclasses import dataclass

from . import _abi, _library
from ._device import device
from ._errors import Timeout, unexplained
from ._rows import Row, row_from
from ._waiting import checked_timeout, until_readable, wait_readable


@dataclass(frozen=True)
class Event:
    """Something that happened to a lock. lost counts the events missed just before this one."""

    type: str
    time: float
    lock: Row
    blocker: Row | None
    lost: int


class Listener:
    """Receives events from now until it is closed. One thread or task at a time may read."""

    def __init__(self) -> None:
        self._listener = c_void_p()
        # Keeps close() from freeing the listener under a read.
        self._mutex = threading.RLock()
        self._sequence = 0
        result = _library.listen(device(), self._listener)
        if result < 0:
            raise unexplained(result, "listening for events")
        os.set_blocking(self.fileno(), False)

    def fileno(self) -> int:
        """A descriptor that polls readable when there may be an event."""
        with self._mutex:
            return _library.listener_fd(self._open_listener())

    def read(self, *, timeout: float | None = None) -> Event:
        """Waits for the next event."""
        deadline = time.monotonic() + checked_timeout(timeout)
        while not (event := self._poll()):
            seconds = deadline - time.monotonic()
            if seconds <= 0:
                raise Timeout(errno.ETIMEDOUT, "no event came in time")
            wait_readable(self.fileno(), seconds)
        return event

    def close(self) -> None:
        with self._mutex:
            listener, self._listener = self._listener, c_void_p()
            if listener:
                _library.listener_close(listener)

    __del__ = close

    def __enter__(self) -> "Listener":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> "Listener":
        return self

    def __next__(self) -> Event:
        return self.read()

    def __aiter__(self) -> "Listener":
        return self

    async def __anext__(self) -> Event:
        while not (event := self._poll()):
            await until_readable(self.fileno())
        return event

    def _open_listener(self) -> c_void_p:
        if not self._listener:
            raise ValueError("the listener is closed")
        return self._listener

    def _poll(self) -> Event | None:
        event, result = _abi.Event(), -errno.ENOBUFS
        with self._mutex:
            # The next event's sequence number tells how many were lost.
            while result == -errno.ENOBUFS:
                result = _library.listener_read(self._open_listener(), event)
        if result == -errno.EAGAIN:
            return None
        if result < 0:
            raise unexplained(result, "reading events")
        lost, self._sequence = event.sequence - self._sequence - 1, event.sequence
        return Event(type=_abi.EVENT_NAMES.get(event.type, "unknown"), time=event.time / 1e9,
                     lock=row_from(event.lock),
                     blocker=row_from(event.blocker) if event.blocker.status else None, lost=lost)
