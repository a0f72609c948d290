# SPDX-License-Identifier: MIT
"""The calls of libobjlock. Each returns a negative errno if it fails."""

from collections.abc import Callable
from ctypes import (CDLL, CFUNCTYPE, POINTER, PyDLL, c_char_p, c_int, c_int64, c_uint, c_uint64,
                    c_void_p)
from typing import Any

from . import _abi

_SONAME = "libobjlock.so.1"

try:
    _freeing_gil, _keeping_gil = CDLL(_SONAME), PyDLL(_SONAME)
except OSError as error:
    raise ImportError(f"{error}; install libobjlock1, or run objlock's 'make install'") from None


def _declare(name: str, result: Any, *arguments: Any, library: CDLL = _freeing_gil) -> Any:
    try:
        function = library["objlock_" + name]
    except AttributeError:
        raise ImportError(f"{_SONAME} is too old: it has no objlock_{name}()") from None
    function.restype = result
    if arguments:
        function.argtypes = arguments
    return function


Call = Callable[..., int]
Text = Callable[[int], bytes]
# The visitor of a listing. C also passes it a pointer of the caller's, which Python does not need.
Visitor = CFUNCTYPE(c_int, c_void_p)

open_device: Call = _declare("open", c_int)
open_advice: Text = _declare("open_advice", c_char_p, c_int)
explain: Call = _declare("explain", c_int, c_int, POINTER(_abi.Explain), POINTER(_abi.Lock), c_uint)
parse_ref: Call = _declare("parse_ref", c_int, POINTER(_abi.Ref), c_char_p, c_uint)
parse_type: Call = _declare("parse_type", c_int, c_char_p)
parse_state: Call = _declare("parse_state", c_int, c_char_p)
type_name: Text = _declare("type_name", c_char_p, c_uint)
state_name: Text = _declare("state_name", c_char_p, c_uint)
scope_name: Text = _declare("scope_name", c_char_p, c_uint)
cause_text: Text = _declare("cause_text", c_char_p, c_uint)
after: Call = _declare("after", c_int64, c_uint64, library=_keeping_gil)
collect: Call = _declare("collect", c_int, c_int, POINTER(_abi.Grant))
open_owner: Call = _declare("open_owner", c_int, c_int, POINTER(c_uint64))
close_owner: Call = _declare("close_owner", c_int, c_int, c_uint64)
each_lock: Call = _declare("each_lock", c_int, c_int, c_uint64, c_uint, c_uint, Visitor, c_void_p)
get_value: Call = _declare("get_value", c_int, c_int, POINTER(_abi.Value))
set_value: Call = _declare("set_value", c_int, c_int, POINTER(_abi.Value))
pack_decimal: Call = _declare("pack_decimal", c_int, POINTER(_abi.Format), c_char_p, c_void_p)
unpack_decimal: Call = _declare("unpack_decimal", c_int, POINTER(_abi.Format), c_void_p, c_void_p)
sync: Call = _declare("sync", c_int, c_int, c_int64)
listen: Call = _declare("listen", c_int, c_int, POINTER(c_void_p))
listener_fd: Call = _declare("listener_fd", c_int, c_void_p)
listener_read: Call = _declare("listener_read", c_int, c_void_p, POINTER(_abi.Event))
listener_close: Callable[[c_void_p], None] = _declare("listener_close", None, c_void_p)

# Every lock makes these calls, and they are quicker with no argtypes. They are given only what
# ctypes passes rightly by itself: an int for the descriptor, and bytes or an array for a pointer.
path_name: Call = _declare("path_name", c_int)
allocate: Call = _declare("allocate", c_int)
deallocate: Call = _declare("deallocate", c_int)
# An asynchronous request does not wait. With the GIL held, no thread can fork before the
# new descriptor is on record.
allocate_async: Call = _declare("allocate", c_int, library=_keeping_gil)
