# SPDX-License-Identifier: MIT
"""What to lock, and the entries of a request for it."""

import os
from collections.abc import Sequence
from ctypes import Array, addressof, c_char, create_string_buffer
from typing import NamedTuple

from . import _abi, _library
from ._errors import invalid, unexplained


class Target(NamedTuple):
    """The key of a path is the path as it was given."""

    subject: str
    state: int
    ref: _abi.Ref = _abi.Ref()
    key_type: int = _abi.KEY_NONE
    key: bytes | int = 0
    slots: int = 0
    is_path: bool = False


def fitting(number: int, bits: int, what: str) -> int:
    """ctypes cuts a number down to its field, and the module would then judge another number."""
    if not 0 <= number < 1 << bits:
        raise invalid(f"{what} is out of range: {number}")
    return number


class Entries:
    """An array of struct objlock_entry, with the keys that it points to."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.count = fitting(len(targets), 16, "the number of locks")
        self.array = (_abi.Entry * self.count)()
        self.address = addressof(self.array)
        self.grants_type = _abi.Grant * self.count
        self._keys: list[Array[c_char]] = []
        self._paths = [(index, target.key) for index, target in enumerate(targets)
                       if target.is_path and isinstance(target.key, bytes)]
        # All the members of a file have no one handle.
        self._objects = [index for index, target in enumerate(targets)
                         if target.key_type != _abi.KEY_NAME and target.ref.name.member != b"*ALL"]
        for entry, target in zip(self.array, targets):
            self._fill(entry, target)

    def _fill(self, entry: _abi.Entry, target: Target) -> None:
        entry.object, entry.state = target.ref, target.state
        entry.key_type, entry.slots = target.key_type, target.slots
        if isinstance(target.key, int):
            entry.key = target.key
        elif not target.is_path:
            self._keys.append(create_string_buffer(target.key))
            entry.key = addressof(self._keys[-1])
            entry.key_length = fitting(len(target.key), 16, "the length of a name or key")

    def for_one_request(self) -> "Entries":
        """Entries that one grant can keep as its own, with each path as it resolves now."""
        if not self._paths and not self._objects:
            return self
        copy = object.__new__(Entries)
        copy.__dict__ = self.__dict__.copy()
        copy.array = type(self.array).from_buffer_copy(self.array)
        copy.address = addressof(copy.array)
        copy._keys = self._keys.copy()
        for index, path in self._paths:
            name = _PathName()
            length = _library.path_name(path, name)
            if length < 0:
                raise unexplained(length, repr(os.fsdecode(path)))
            copy._keys.append(name)
            entry = copy.array[index]
            entry.key, entry.key_length = addressof(name), length
        return copy

    def pin(self, grants: "Array[_abi.Grant]") -> None:
        """Names objects by the handles that were granted, since a name can come to mean another."""
        for index in self._objects:
            self.array[index].object.handle = grants[index].handle

    def subjects(self) -> list[str]:
        return [target.subject for target in self.targets]


_PathName = c_char * (_abi.LOCK_NAME_MAX + 1)
