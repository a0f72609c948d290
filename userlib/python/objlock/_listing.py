# SPDX-License-Identifier: MIT
"""Who holds what, and who waits."""

from collections.abc import Generator
from ctypes import sizeof, string_at

from . import _abi, _library
from ._device import device
from ._errors import unexplained
from ._rows import Row, row_from


def _copy_rows(rows: list[bytes], interruptions: list[BaseException]) -> Generator[int, int, None]:
    """Is sent the address of each row, and answers whether to stop.

    ctypes drops an exception that leaves a callback. A generator resumes inside its try, so
    unlike a function it can catch a KeyboardInterrupt at its very first instruction.
    """
    try:
        while True:
            rows.append(string_at((yield 0), sizeof(_abi.Lock)))
    except GeneratorExit:
        raise
    except BaseException as interruption:
        interruptions.append(interruption)
        yield 1


def locks(*, contended: bool = False) -> list[Row]:
    """Every lock that the caller may see, or only those on something that is waited for."""
    rows: list[bytes] = []
    interruptions: list[BaseException] = []
    visitor = _copy_rows(rows, interruptions)
    next(visitor)
    result = _library.each_lock(device(), 0, 0, _abi.LIST_WAITERS if contended else 0,
                                _library.Visitor(visitor.send), None)
    visitor.close()
    if interruptions:
        raise interruptions[0]
    if result < 0:
        raise unexplained(result, "listing locks")
    return [row_from(_abi.Lock.from_buffer_copy(row)) for row in rows]
