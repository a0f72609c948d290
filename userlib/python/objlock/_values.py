# SPDX-License-Identifier: MIT
"""The values of data areas, and waiting for the disk."""

import errno
from ctypes import Array, addressof, c_char, create_string_buffer
from decimal import Decimal

from . import _abi, _library
from ._device import device
from ._errors import explained, invalid
from ._grant import Grant
from ._kinds import ObjectLock, _encoded, _ref
from ._owners import current_owner
from ._targets import fitting
from ._waiting import checked_timeout, deadline_after

_TYPE_NAMES = {_abi.VALUE_CHAR: "*CHAR", _abi.VALUE_DEC: "*DEC", _abi.VALUE_LGL: "*LGL"}


def _call(function: _library.Call, argument: object, subject: str) -> int:
    """Signal handlers run between the tries, and the deadline stays as it was."""
    while (result := function(device(), argument)) == -errno.EINTR:
        pass
    if result < 0:
        raise explained(device(), result, [subject])
    return result


def sync(*, timeout: float | None = None) -> None:
    """Returns once all earlier changes to the registry, anybody's, are on disk."""
    _call(_library.sync, deadline_after(checked_timeout(timeout)), "sync")


class DataArea:
    """The value of "[LIBRARY/]NAME" or "*LDA". With an encoding, characters are read as str.

    Each call locks for its own length. It acts for the running task or thread, so the lock of a
    with statement that it is in is no obstacle. For the lock of acquire(), pass the grant.
    """

    def __init__(self, name: str, *, encoding: str | None = None,
                 timeout: float | None = None) -> None:
        self._name, self._encoding, self._timeout = name, encoding, checked_timeout(timeout)
        self._ref = _ref(name, "*DTAARA")

    def __repr__(self) -> str:
        return f"<DataArea {self._name!r}>"

    def lock(self, state: str = "*EXCLRD") -> ObjectLock:
        """A lock on the data area, with its timeout. By default others can still read."""
        return ObjectLock(self._name, "*DTAARA", state, timeout=self._timeout)

    def get(self, *, offset: int | None = None, length: int | None = None,
            grant: Grant | None = None) -> bytes | str | Decimal | bool:
        """The value, or so many bytes of it from an offset. Trailing blanks are kept."""
        buffer = create_string_buffer(_abi.VALUE_MAX)
        request = self._request(buffer, grant)
        size = _call(_library.get_value, request, repr(self._name))
        if offset is not None or length is not None:
            start, size = self._part(request.format, offset, length)
            return self._decoded(buffer.raw[start:start + size])
        if request.format.type == _abi.VALUE_LGL:
            return buffer.value == b"1"
        if request.format.type == _abi.VALUE_CHAR:
            return self._decoded(buffer.raw[:size])
        text = create_string_buffer(_abi.VALUE_MAX)
        _library.unpack_decimal(request.format, buffer, text)
        return Decimal(text.value.decode())

    def set(self, value: bytes | str | Decimal | int, *, offset: int | None = None,
            length: int | None = None, grant: Grant | None = None) -> None:
        """Changes the value or a part of it, all at once. Characters are padded with blanks.

        A part with no length is as long as the value. Nothing is ever rounded or cut off.
        """
        buffer = create_string_buffer(_abi.VALUE_MAX)
        request = self._request(buffer, grant)
        # The format that this finds goes back with the change, which fails if it is out of date.
        space, request.space, request.flags = request.space, 0, _abi.VALUE_PEEK
        _call(_library.get_value, request, repr(self._name))
        request.space, request.flags = space, 0
        data, room = self._bytes_for(request.format, value), _abi.VALUE_MAX
        if offset is not None or length is not None:
            request.flags = _abi.VALUE_PART
            request.offset, room = self._part(request.format, offset,
                                              len(data) if length is None else length)
            data = data.ljust(room)
        if len(data) > room:
            raise invalid(f"{self._name!r}: {len(data)} bytes do not fit")
        buffer.raw, request.length = data, len(data)
        _call(_library.set_value, request, repr(self._name))

    def _request(self, buffer: "Array[c_char]", grant: Grant | None) -> _abi.Value:
        owner = current_owner() if grant is None else grant._owner
        if owner is None:
            raise invalid(f"{self._name!r}: the grant has been released")
        return _abi.Value(object=self._ref, bytes=addressof(buffer), length=len(buffer),
                          space=owner.id, deadline=deadline_after(self._timeout))

    def _part(self, format: _abi.Format, offset: int | None, length: int | None) -> tuple[int, int]:
        if format.type != _abi.VALUE_CHAR:
            raise invalid(f"{self._name!r} is {_TYPE_NAMES[format.type]}, so it has no parts")
        start = fitting(offset or 0, 32, "the offset")
        size = format.length - start if length is None else length
        if not 0 < size <= format.length - start:
            raise invalid(f"{self._name!r}: the part is empty or not within {format.length} bytes")
        return start, size

    def _decoded(self, data: bytes) -> bytes | str:
        return data.decode(self._encoding) if self._encoding else data

    def _bytes_for(self, format: _abi.Format, value: object) -> bytes:
        if isinstance(value, bool):
            if format.type == _abi.VALUE_LGL:
                return b"1" if value else b"0"
        elif isinstance(value, (int, Decimal)):
            if format.type == _abi.VALUE_DEC:
                return self._packed(format, Decimal(value))
        elif isinstance(value, (str, bytes)) and format.type == _abi.VALUE_CHAR:
            if self._encoding and isinstance(value, str):
                return value.encode(self._encoding)
            return _encoded(value)
        raise TypeError(f"{self._name!r} is {_TYPE_NAMES[format.type]}, "
                        f"so it cannot take a {type(value).__name__}")

    def _packed(self, format: _abi.Format, number: Decimal) -> bytes:
        packed, size = create_string_buffer(_abi.VALUE_MAX), -errno.ERANGE
        # Writing out 1E+999999999 would take a gigabyte.
        if number.is_finite() and (not number or abs(number.adjusted()) <= format.length):
            size = _library.pack_decimal(format, f"{number or 0:f}".encode(), packed)
        if size < 0:
            raise invalid(f"{self._name!r} is *DEC {format.length} {format.decimals}, "
                          f"which cannot hold {number}")
        return packed.raw[:size]
