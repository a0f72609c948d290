# SPDX-License-Identifier: MIT
"""The package's structs and numbers are those that the program "abi" pins to the C headers."""

import ctypes
import re
from pathlib import Path

from objlock import _abi

HERE = Path(__file__).parent


def pinned(file, macro):
    rows = re.findall(rf"^{macro}\((.*)\),$", (HERE / file).read_text(), re.MULTILINE)
    return [row.split(", ") for row in rows]


def test_layouts():
    sizes = {name: int(size) for name, size in pinned("layout.def", "SIZE")}
    fields = pinned("layout.def", "FIELD")
    structs = [kind for kind in ctypes.Structure.__subclasses__()
               if kind.__module__ == _abi.__name__]
    assert _abi.Entry in structs
    for struct in structs:
        name = struct.__name__.lower()
        ours = {field: (getattr(struct, field).offset, getattr(struct, field).size)
                for field, _ in struct._fields_ if field != "reserved"}
        theirs = {field: (int(offset), int(size)) for owner, field, offset, size in fields
                  if owner == name}
        assert (name, ctypes.sizeof(struct), ours) == (name, sizes[name], theirs)


def test_a_packed_request():
    fields = {field: slice(int(offset), int(offset) + int(size))
              for owner, field, offset, size in pinned("layout.def", "FIELD") if owner == "request"}
    order = "entries", "grants", "space", "deadline", "count", "scope", "flags"
    for name in order:
        ones = -1 if name == "deadline" else 256 ** (fields[name].stop - fields[name].start) - 1
        wanted = bytearray(int(dict(pinned("layout.def", "SIZE"))["request"]))
        wanted[fields[name]] = b"\xff" * len(wanted[fields[name]])
        assert _abi.REQUEST.pack(*(ones if field == name else 0 for field in order)) == wanted


def test_numbers():
    theirs = {name: int(value, 0) for name, value in pinned("numbers.def", "VALUE")}
    ours = {name: value for name, value in vars(_abi).items() if isinstance(value, int)}
    assert "FOREVER" in ours
    assert ours == {name: theirs[name] for name in ours}
    for prefix in "STATUS_", "ORIGIN_", "EVENT_":
        names = {value: name.removeprefix(prefix).lower() for name, value in theirs.items()
                 if name.startswith(prefix)}
        assert getattr(_abi, prefix + "NAMES") == names
