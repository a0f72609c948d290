# SPDX-License-Identifier: MIT
"""The exceptions, and how they are made from the module's account of a failure."""

import errno
import os
from collections.abc import Sequence
from ctypes import c_int

from . import _abi, _library
from ._rows import Row, row_from

_CYCLE_ROWS_IN_MESSAGE = 16


class Error(OSError):
    """A call failed. If a lock was in the way, that is the blocker."""

    blocker: Row | None = None


class Invalid(Error, ValueError):
    """A name, type, state, number or value is not valid."""


class Timeout(Error, TimeoutError):
    """The lock was not granted in time, or not at once with a timeout of 0."""


class Deadlock(Error):
    """Waiting would never end. The cycle has pairs of a waiter and its holder, ours first."""

    cycle: tuple[Row, ...] = ()


_CLASSES: dict[int, type[Error]] = {
    errno.EINVAL: Invalid, errno.EAGAIN: Timeout, errno.ETIMEDOUT: Timeout, errno.EDEADLK: Deadlock,
    errno.ERANGE: Invalid,
}


def invalid(text: str) -> Invalid:
    return Invalid(errno.EINVAL, text)


def unexplained(result: int, subject: str) -> Error:
    """The exception for a call that failed outside the module."""
    return Error(-result, f"{subject}: {os.strerror(-result)}")


def _cycle(device: c_int, length: int) -> tuple[Row, ...]:
    why, rows = _abi.Explain(), (_abi.Lock * length)()
    _library.explain(device, why, rows, length)
    return tuple(map(row_from, rows[:why.length]))


def explained(device: c_int, result: int, subjects: Sequence[str]) -> Error:
    """The exception for this thread's latest failed call, whose entries were the subjects."""
    why = _abi.Explain()
    _library.explain(device, why, None, 0)
    cycle = _cycle(device, why.length) if why.length else ()
    blocker = row_from(why.blocker) if why.blocker.status else None

    subject = subjects[why.entry] if 0 <= why.entry < len(subjects) else ", ".join(subjects)
    cause = _library.cause_text(why.cause).decode() if why.cause else os.strerror(-result)
    details = [str(row) for row in cycle[:_CYCLE_ROWS_IN_MESSAGE] or [blocker] if row]
    if len(cycle) > len(details):
        details.append(f"and {len(cycle) - len(details)} more")
    text = ": ".join(filter(None, (subject, cause, "; ".join(details))))

    error = _CLASSES.get(-result, Error)(-result, text)
    error.blocker = blocker
    if isinstance(error, Deadlock):
        error.cycle = cycle
    return error
