# SPDX-License-Identifier: MIT
"""One request, from asking to releasing."""

import errno
from ctypes import addressof

from . import _abi, _library
from ._device import INHERITED
from ._errors import Error, explained
from ._owners import TaskOwner
from ._targets import Entries
from ._waiting import PendingRequest, until_readable, wait_readable

_request = _abi.REQUEST.pack


class Grant:
    """Locks that are held. Any thread may release them."""

    __slots__ = ("_entries", "_owner", "_closes_owner", "_grants", "_results", "_pending")

    def __init__(self, entries: Entries, owner: TaskOwner, closes_owner: bool) -> None:
        self._entries = entries
        self._owner: TaskOwner | None = owner
        self._closes_owner = closes_owner
        self._grants = entries.grants_type()
        # The result of the latest call that could grant. It is [0] while the locks are held.
        self._results: list[int] = []
        self._pending: PendingRequest | None = None

    @property
    def tokens(self) -> tuple[int | None, ...]:
        """The fencing token of each lock, which only grows. A shared lock has None."""
        return tuple(grant.epoch << 64 | grant.counter or None for grant in self._grants)

    @property
    def token(self) -> int | None:
        """The fencing token of the first lock."""
        return self.tokens[0]

    @property
    def abandoned(self) -> bool:
        """Whether the last updater of any of the locks died with it, or abandoned it."""
        return any(grant.flags & _abi.GRANT_ABANDONED for grant in self._grants)

    def release(self, *, abandon: bool = False) -> None:
        """Frees the locks. With abandon, the next holder is told that the work is half done.

        It does nothing a second time, or in a forked child.
        """
        owner, result = self._owner, 0
        if owner is None:
            return
        if self._pending:
            self._pending.close()
        entries = self._entries
        address = entries.address
        if entries.with_handles:
            array = entries.by_handle(self._grants)
            address = addressof(array)
        request = _request(address, 0, owner.id, 0, entries.count, _abi.SCOPE_SPACE,
                           _abi.REQUEST_ABANDON if abandon else 0)
        # Python lets a handler or another thread in only at a call or a loop, so the locks are
        # forgotten if and only if they are freed, and only once.
        if self._results and not self._results[0]:
            self._results = []
            result = _library.deallocate(owner.device.value, request)
        error = self._error(owner, result) if result and owner.device.value != INHERITED else None
        if self._closes_owner:
            owner.close()
        self._owner = None
        if error:
            raise error

    def __enter__(self) -> "Grant":
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _undo(self) -> None:
        """Gives back what the caller will never see, with any mark that the grant cleared."""
        self.release(abandon=self.abandoned)

    def _take(self, owner: TaskOwner, deadline: int) -> None:
        entries, results = self._entries, self._results
        request = _request(entries.address, addressof(self._grants), owner.id, deadline,
                           entries.count, _abi.SCOPE_SPACE, 0)
        # This is _library.once(), spelt out because every lock comes this way.
        results += map(_library.allocate, (owner.device.value,), (request,))
        if not results[0]:
            return
        if results[0] != -errno.EINTR:
            raise self._error(owner, results[0])
        # Each signal would send a plain request to the back of the queue. One behind a
        # descriptor keeps its place while handlers run.
        fd = self._start(owner, deadline)
        while not self._collect(owner, fd):
            wait_readable(fd)

    async def _take_async(self, owner: TaskOwner, deadline: int) -> None:
        fd = self._start(owner, deadline)
        while not self._collect(owner, fd):
            await until_readable(fd)

    def _start(self, owner: TaskOwner, deadline: int) -> int:
        request = _request(self._entries.address, 0, owner.id, deadline, self._entries.count,
                           _abi.SCOPE_SPACE, _abi.REQUEST_ASYNC)
        self._pending = PendingRequest()
        fd = self._pending.start(owner.device, request)
        if fd < 0:
            raise self._error(owner, fd)
        return fd

    def _collect(self, owner: TaskOwner, fd: int) -> bool:
        """Returns whether the wait is over."""
        self._results.clear()
        self._results.extend(_library.once(_library.collect, fd, self._grants))
        result = self._results[0]
        if result in (-errno.EINPROGRESS, -errno.EINTR):
            return False
        if result:
            raise self._error(owner, result)
        assert self._pending
        self._pending.close()
        return True

    def _error(self, owner: TaskOwner, result: int) -> Error:
        return explained(owner.device, result, self._entries.subjects())
