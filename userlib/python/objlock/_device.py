# SPDX-License-Identifier: MIT
"""The process's descriptor of the device. It stays open, since closing it would end the job."""

import contextlib
import os
from ctypes import c_int

from . import _library
from ._errors import Error

# What the descriptor of the parent reads as in a forked child.
INHERITED = -1

# If threads race to open the device, all use the first descriptor.
_opened: list[c_int] = []


def device() -> c_int:
    if not _opened:
        fd = _library.open_device()
        if fd < 0:
            raise Error(-fd, _library.open_advice(fd).decode())
        _opened.append(c_int(fd))
    return _opened[0]


def _forget_in_child() -> None:
    """A child opens the device anew, so that it may first close all its files, as daemons do."""
    for fd in _opened:
        with contextlib.suppress(OSError):
            os.close(fd.value)
        fd.value = INHERITED
    _opened.clear()


os.register_at_fork(after_in_child=_forget_in_child)
