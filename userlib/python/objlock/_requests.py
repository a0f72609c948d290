# SPDX-License-Identifier: MIT
"""The requests of one owner for one set of entries, built once since building them is slow."""

from ctypes import addressof, sizeof

from . import _abi
from ._targets import Entries


class Requests:
    def __init__(self, entries: Entries, owner: int) -> None:
        self.entries = entries
        self._owner = owner
        # The module writes each grant here, over the last. Only the owner's own thread locks.
        self.grants = bytearray(sizeof(entries.grants_type))
        self.grants_array = entries.grants_type.from_buffer(self.grants)
        self.lock_forever = self.lock(_abi.FOREVER)
        self.unlock = self.unlock_at(entries.address, 0)

    def lock(self, deadline: int) -> bytes:
        return self._packed(self.entries.address, addressof(self.grants_array), deadline, 0)

    def lock_async(self, deadline: int) -> bytes:
        return self._packed(self.entries.address, 0, deadline, _abi.REQUEST_ASYNC)

    def unlock_at(self, entries: int, flags: int) -> bytes:
        return self._packed(entries, 0, 0, flags)

    def _packed(self, entries: int, grants: int, deadline: int, flags: int) -> bytes:
        return _abi.REQUEST.pack(entries, grants, self._owner, deadline, self.entries.count,
                                 _abi.SCOPE_SPACE, flags)
