# SPDX-License-Identifier: MIT
"""The structs and numbers of <objlock/objlock.h> that this package uses, under their C names."""

import struct
from ctypes import Structure, c_char, c_int32, c_int64, c_uint8, c_uint16, c_uint32, c_uint64

NAME_SIZE = 12
KEY_MAX = 255
LOCK_NAME_MAX = 4096
DIGEST_SIZE = 32

READ_KEY = 2
SLOT_KEY = 3
UPDATE_KEY = 5

SCOPE_SPACE = 2

NO_WAIT = 0
FOREVER = 0x7fffffffffffffff

KEY_NONE = 0
KEY_BYTES = 1
KEY_NUMBER = 2
KEY_NAME = 5
KEY_DIGEST = 6

GRANT_ABANDONED = 0x1
REQUEST_ASYNC = 0x4
REQUEST_ABANDON = 0x8
LIST_WAITERS = 0x1

VALUE_MAX = 2000
VALUE_CHAR = 1
VALUE_DEC = 2
VALUE_LGL = 3
VALUE_PART = 0x1
VALUE_PEEK = 0x2

STATUS_NAMES = {1: "held", 2: "wait", 3: "req"}
ORIGIN_NAMES = {
    0: "explicit", 1: "use", 2: "implied", 3: "change", 4: "uncollected", 5: "class",
    6: "modified", 7: "position",
}
EVENT_NAMES = {
    1: "wait", 2: "grant", 3: "timeout", 4: "deadlock", 5: "abandon", 6: "release_request",
    7: "create", 8: "delete", 9: "bind", 10: "unbind", 11: "unguarded", 12: "guarded",
}


class Name(Structure):
    _fields_ = [
        ("asp", c_char * NAME_SIZE),
        ("library", c_char * NAME_SIZE),
        ("object", c_char * NAME_SIZE),
        ("member", c_char * NAME_SIZE),
        ("type", c_uint32),
        ("reserved", c_uint32),
    ]


class Ref(Structure):
    _fields_ = [("handle", c_uint64), ("name", Name)]


class Entry(Structure):
    _fields_ = [
        ("object", Ref),
        ("key", c_uint64),
        ("state", c_uint8),
        ("key_type", c_uint8),
        ("key_length", c_uint16),
        ("slots", c_uint32),
    ]


class Grant(Structure):
    _fields_ = [
        ("handle", c_uint64),
        ("epoch", c_uint64),
        ("counter", c_uint64),
        ("flags", c_uint32),
        ("reserved", c_uint32),
    ]


# struct objlock_request, which is packed for each call because that is quicker than a Structure:
# entries, grants, space, deadline, count, scope and flags.
REQUEST = struct.Struct("=QQQqHHI8x")


class Owner(Structure):
    _fields_ = [
        ("id", c_uint64),
        ("job", c_uint64),
        ("scope", c_uint32),
        ("uid", c_uint32),
        ("pid", c_int32),
        ("tid", c_int32),
        ("called_pid", c_int32),
        ("node", c_uint32),
        ("command", c_char * 16),
        ("called_command", c_char * 16),
        ("space", c_char * NAME_SIZE),
        ("reserved", c_uint32),
    ]


class Lock(Structure):
    _fields_ = [
        ("object", Ref),
        ("owner", Owner),
        ("count", c_uint64),
        ("since", c_int64),
        ("request", c_uint64),
        ("thread", c_uint64),
        ("attached", c_uint64),
        ("detail", c_uint32),
        ("flags", c_uint32),
        ("state", c_uint8),
        ("status", c_uint8),
        ("origin", c_uint8),
        ("key_type", c_uint8),
        ("key_length", c_uint16),
        ("reserved", c_uint16 * 9),
        ("key", c_uint8 * (KEY_MAX + 1)),
    ]


class Explain(Structure):
    _fields_ = [
        ("cycle", c_uint64),
        ("capacity", c_uint32),
        ("length", c_uint32),
        ("cause", c_uint32),
        ("entry", c_int32),
        ("reserved", c_uint64),
        ("blocker", Lock),
    ]


class Format(Structure):
    _fields_ = [("length", c_uint16), ("type", c_uint8), ("decimals", c_uint8), ("flags", c_uint32)]


class Value(Structure):
    _fields_ = [
        ("object", Ref),
        ("bytes", c_uint64),
        ("space", c_uint64),
        ("deadline", c_int64),
        ("format", Format),
        ("offset", c_uint32),
        ("length", c_uint32),
        ("flags", c_uint32),
        ("reserved", c_uint32 * 3),
    ]


class Event(Structure):
    _fields_ = [
        ("sequence", c_uint64),
        ("time", c_int64),
        ("type", c_uint32),
        ("reserved", c_uint32 * 3),
        ("lock", Lock),
        ("blocker", Lock),
    ]
