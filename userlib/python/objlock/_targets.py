# SPDX-License-Identifier: MIT
"""What to lock, and the entries of a request for it."""

import os
from collections.abc import Sequence
from ctypes import Array, addressof, c_char, create_string_buffer
from typing import NamedTuple

from . import _abi, _library
from ._errors import invalid, unexplained


class Target(NamedTuple):
    """One thing to lock. If it has a path, the key comes from that when it is taken."""

    subject: str
    state: int
    ref: _abi.Ref = _abi.Ref()
    key_type: int = _abi.KEY_NONE
    key: bytes | int = 0
    slots: int = 0
    path: bytes | None = None


def fitting(number: int, bits: int, what: str) -> int:
    """ctypes cuts a number down to its field, and the module would then judge another number."""
    if not 0 <= number < 1 << bits:
        raise invalid(f"{what} is out of range: {number}")
    return number


class Entries:
    """An array of struct objlock_entry, with the keys that it points to. It never changes."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.count = fitting(len(targets), 16, "the number of locks")
        self.grants_type = _abi.Grant * self.count
        self._array = (_abi.Entry * self.count)()
        self.address = addressof(self._array)
        self._keys: list[Array[c_char]] = []
        for entry, target in zip(self._array, targets):
            self._fill(entry, target)
        # All the members of a file have no one handle.
        self.with_handles = [
            index for index, target in enumerate(targets)
            if target.key_type != _abi.KEY_NAME and target.ref.name.member != b"*ALL"]

    def _fill(self, entry: _abi.Entry, target: Target) -> None:
        entry.object, entry.state = target.ref, target.state
        entry.key_type, entry.slots = target.key_type, target.slots
        if isinstance(target.key, int):
            entry.key = target.key
        else:
            self._keys.append(create_string_buffer(target.key))
            entry.key = addressof(self._keys[-1])
            entry.key_length = fitting(len(target.key), 16, "the length of a name or key")

    def by_handle(self, grants: "Array[_abi.Grant]") -> "Array[_abi.Entry]":
        """A copy with the handles that were granted, since a name can come to mean another."""
        array = type(self._array).from_buffer_copy(self._array)
        for index in self.with_handles:
            array[index].object.handle = grants[index].handle
        return array

    def subjects(self) -> list[str]:
        return [target.subject for target in self.targets]


class Resolver:
    """Gives the entries for some targets, with each path as it resolves at that moment."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self._paths = [target.path for target in targets if target.path is not None]
        # The paths nearly always resolve as they did last time.
        self._latest: tuple[list[bytes], Entries] = [], Entries(targets)
        self._spare_buffer: Array[c_char] | None = None

    def entries(self) -> Entries:
        latest_names, entries = self._latest
        if not self._paths:
            return entries
        names = []
        buffer, self._spare_buffer = self._spare_buffer, None
        if buffer is None:
            buffer = create_string_buffer(_abi.LOCK_NAME_MAX + 1)
        for path in self._paths:
            result = _library.path_name(path, buffer)
            if result < 0:
                raise unexplained(result, repr(os.fsdecode(path)))
            names.append(buffer.value)
        self._spare_buffer = buffer
        if names != latest_names:
            name = iter(names)
            entries = Entries([target if target.path is None else target._replace(key=next(name))
                               for target in self.targets])
            self._latest = names, entries
        return entries
