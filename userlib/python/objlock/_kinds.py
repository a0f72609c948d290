# SPDX-License-Identifier: MIT
"""The kinds of lock, each of which turns its arguments into targets."""

import os

from . import _abi, _library
from ._base import BaseLock
from ._errors import invalid
from ._targets import Target, fitting
from ._waiting import checked_timeout


class Lock(BaseLock):
    """A lock on a name, which needs no creating. With slots, so many owners can hold it at once."""

    def __init__(self, name: str | bytes, *, shared: bool = False, slots: int | None = None,
                 timeout: float | None = None) -> None:
        if isinstance(name, os.PathLike):
            raise TypeError("a name is str or bytes; use PathLock for a path")
        target = Target(repr(name), _key_state(shared, slots), key_type=_abi.KEY_NAME,
                        key=_encoded(name), slots=_slots(slots))
        super().__init__([target], timeout)


class PathLock(BaseLock):
    """A lock on the canonical form of a path. The file need not exist, and is not touched."""

    def __init__(self, path: str | bytes | os.PathLike[str] | os.PathLike[bytes], *,
                 shared: bool = False, slots: int | None = None,
                 timeout: float | None = None) -> None:
        target = Target(repr(os.fspath(path)), _key_state(shared, slots), key_type=_abi.KEY_NAME,
                        path=_c_string(os.fsencode(path)), slots=_slots(slots))
        super().__init__([target], timeout)


class ObjectLock(BaseLock):
    """A lock on "[LIBRARY/]OBJECT[/MEMBER]", in one of the five states. The member may be *ALL."""

    def __init__(self, object: str, type: str = "*DTAARA", state: str = "*EXCL", *,
                 timeout: float | None = None) -> None:
        ref, number = _ref(object, type), _library.parse_state(_c_string(state))
        if number < 0:
            raise invalid(f"unknown lock state: {state!r}")
        super().__init__([Target(repr(object), number, ref)], timeout)


class RecordLock(BaseLock):
    """A lock on a key or a record number, under a member or another object."""

    def __init__(self, object: str, key: str | bytes | int, *, type: str = "*FILE",
                 shared: bool = False, slots: int | None = None,
                 timeout: float | None = None) -> None:
        is_number = isinstance(key, int)
        target = Target(
            f"record {key!r} of {object!r}", _key_state(shared, slots), _ref(object, type),
            key_type=_abi.KEY_NUMBER if is_number else _abi.KEY_BYTES,
            key=fitting(key, 64, "a record number") if isinstance(key, int) else _encoded(key),
            slots=_slots(slots))
        super().__init__([target], timeout)


class MultiLock(BaseLock):
    """Several locks, granted all or none. The shortest timeout applies, its own or theirs."""

    def __init__(self, *locks: BaseLock, timeout: float | None = None) -> None:
        if not all(isinstance(lock, BaseLock) for lock in locks):
            raise TypeError("each argument must be a lock, such as Lock(name)")
        super().__init__([target for lock in locks for target in lock._resolver.targets],
                         min([checked_timeout(timeout), *(lock._timeout for lock in locks)]))


def _encoded(text: str | bytes) -> bytes:
    if isinstance(text, str):
        return text.encode(errors="surrogateescape")
    if not isinstance(text, bytes):
        raise TypeError(f"expected str or bytes, not {type(text).__name__}")
    return text


def _c_string(text: str | bytes) -> bytes:
    encoded = _encoded(text)
    if b"\0" in encoded:
        raise invalid(f"{text!r} has a NUL in it")
    return encoded


def _key_state(shared: bool, slots: int | None) -> int:
    if slots is None:
        return _abi.READ_KEY if shared else _abi.UPDATE_KEY
    if shared:
        raise invalid("a lock cannot both be shared and have slots")
    return _abi.SLOT_KEY


def _slots(slots: int | None) -> int:
    return 0 if slots is None else fitting(slots, 32, "the number of slots")


def _ref(path: str, type: str) -> _abi.Ref:
    ref, number = _abi.Ref(), _library.parse_type(_c_string(type))
    if number < 0:
        raise invalid(f"unknown object type: {type!r}")
    if _library.parse_ref(ref, _c_string(path), number) < 0:
        raise invalid(f"{path!r} is not a valid [LIBRARY/]OBJECT[/MEMBER]")
    # These are released by name, and a search could by then find another file.
    if ref.name.member == b"*ALL" and ref.name.library[:1] in (b"", b"*"):
        raise invalid(f"{path!r} must name its library, to lock all members")
    return ref
