# SPDX-License-Identifier: MIT
"""One request, from asking to releasing."""

import errno
from ctypes import Array, addressof

from . import _abi, _library
from ._device import INHERITED
from ._errors import Error, explained
from ._owners import TaskOwner, return_owner
from ._targets import Entries
from ._waiting import PendingRequest, deadline_after, until_readable, wait_readable

_ENDLESS = float("inf")


class Grant:
    """Locks that are held. Any thread may release them.

    CPython runs a signal handler, or another thread, only after a call, at the start of a
    function, and at the end of a loop. The locks are noted and forgotten with none of those
    between the note and the system call, so the note is always right.
    """

    __slots__ = ("_owner", "_is_borrowed", "_requests", "_held", "_grants", "_pending")

    _grants: bytearray

    def __init__(self, entries: Entries, owner: TaskOwner, is_borrowed: bool) -> None:
        self._owner: TaskOwner | None = owner
        self._is_borrowed = is_borrowed
        self._requests = owner.requests.get(entries) or owner.add_requests(entries)
        self._held = False
        self._pending: PendingRequest | None = None

    @property
    def tokens(self) -> tuple[int | None, ...]:
        """The fencing token of each lock, which only grows. A shared lock has None."""
        return tuple(grant.epoch << 64 | grant.counter or None for grant in self._granted())

    @property
    def token(self) -> int | None:
        """The fencing token of the first lock."""
        return self.tokens[0]

    @property
    def abandoned(self) -> bool:
        """Whether the last updater of any of the locks died with it, or abandoned it."""
        return any(grant.flags & _abi.GRANT_ABANDONED for grant in self._granted())

    def release(self, *, abandon: bool = False) -> None:
        """Frees the locks. With abandon, the next holder is told that the work is half done.

        It does nothing a second time, or in a forked child.
        """
        requests = self._requests
        request = requests.unlock
        if self._pending:
            self._pending.close()
        if self._held and (abandon or requests.entries.with_handles):
            entries = requests.entries.by_handle(self._granted())
            request = requests.unlock_at(addressof(entries), _abi.REQUEST_ABANDON if abandon else 0)

        owner, self._owner = self._owner, None
        if owner is None or (fd := owner.device.value) == INHERITED:
            return
        if self._held and (result := _library.deallocate(fd, request)):
            error = self._error(owner, result)
            if self._is_borrowed:
                owner.close()
            raise error
        if self._is_borrowed and self._pending:
            # Its request lives on while any other process has a copy of the descriptor.
            owner.close()
        elif self._is_borrowed:
            return_owner(owner)

    def __enter__(self) -> "Grant":
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _granted(self) -> "Array[_abi.Grant]":
        return self._requests.entries.grants_type.from_buffer_copy(self._grants)

    def _undo(self) -> None:
        """Gives back what the caller will never see, with any mark that the grant cleared."""
        self.release(abandon=self._held and self.abandoned)

    def _take(self, owner: TaskOwner, timeout: float) -> None:
        requests = self._requests
        if timeout == _ENDLESS:
            deadline, request = _abi.FOREVER, requests.lock_forever
        else:
            deadline = deadline_after(timeout)
            request = requests.lock(deadline)
        # Unpacking is what makes the call, and no handler runs after unpacking.
        [result] = map(_library.allocate, (owner.device.value,), (request,))
        if not result:
            self._held, self._grants = True, requests.grants[:]
            return
        if result != -errno.EINTR:
            raise self._error(owner, result)
        # Each signal would send a plain request to the back of the queue. One behind a
        # descriptor keeps its place while handlers run.
        fd = self._start(owner, deadline)
        while not self._collect(owner, fd):
            wait_readable(fd)

    async def _take_async(self, owner: TaskOwner, timeout: float) -> None:
        fd = self._start(owner, deadline_after(timeout))
        while not self._collect(owner, fd):
            await until_readable(fd)

    def _start(self, owner: TaskOwner, deadline: int) -> int:
        self._pending = PendingRequest()
        fd = self._pending.start(owner.device, self._requests.lock_async(deadline))
        if fd < 0:
            raise self._error(owner, fd)
        return fd

    def _collect(self, owner: TaskOwner, fd: int) -> bool:
        """Returns whether the wait is over."""
        [result] = map(_library.collect, (fd,), (self._requests.grants_array,))
        if result in (-errno.EINPROGRESS, -errno.EINTR):
            return False
        if result:
            raise self._error(owner, result)
        self._held, self._grants = True, self._requests.grants[:]
        assert self._pending
        self._pending.close()
        self._pending = None
        return True

    def _error(self, owner: TaskOwner, result: int) -> Error:
        return explained(owner.device, result, self._requests.entries.subjects())
