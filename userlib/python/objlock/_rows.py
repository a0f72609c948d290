# SPDX-License-Identifier: MIT
"""Locks that are held or waited for, as plain objects."""

from dataclasses import dataclass

from . import _abi, _library

_KEY_STATES = {_abi.READ_KEY: "*READ", _abi.UPDATE_KEY: "*UPDATE", _abi.SLOT_KEY: "*SLOT"}


@dataclass(frozen=True)
class Owner:
    """Who holds or waits. A pid that the viewer cannot see is 0."""

    id: int
    scope: str
    job: int
    uid: int
    pid: int
    tid: int
    command: str
    space: str
    node: int

    def __str__(self) -> str:
        if self.node:
            return f"node {self.node}"
        if self.space:
            return f"lock space {self.space}"
        return f"owner {self.id} (pid {self.pid}, {self.command!r}, uid {self.uid})"


@dataclass(frozen=True)
class Row:
    """One lock. It has a name or an object, or neither if the viewer may not see it."""

    name: str | None
    object: str | None
    type: str | None
    key: bytes | int | None
    state: str
    slots: int | None
    status: str
    origin: str
    count: int
    since: float
    owner: Owner

    def __str__(self) -> str:
        verb = "holds" if self.status == "held" else "waits for"
        return f"{self.owner} {verb} {self.state} on {self._subject()}"

    # repr() escapes the control characters that another user may have put in a name or a key.
    def _subject(self) -> str:
        if self.name is not None:
            return repr(self.name)
        if self.object is None:
            return "a hidden object"
        record = "" if self.key is None else f"record {self.key!r} of "
        return f"{record}{self.object} {self.type}"


def _text(raw: bytes) -> str:
    return raw.decode(errors="surrogateescape")


def _owner_from(owner: _abi.Owner) -> Owner:
    return Owner(id=owner.id, scope=_text(_library.scope_name(owner.scope)), job=owner.job,
                 uid=owner.uid, pid=owner.pid, tid=owner.tid, command=_text(owner.command),
                 space=_text(owner.space), node=owner.node)


def _key_from(lock: _abi.Lock) -> bytes | int | None:
    key = bytes(lock.key)[:lock.key_length]
    if lock.key_type == _abi.KEY_NUMBER:
        return int.from_bytes(key, "big")
    return key or None


def _name_from(lock: _abi.Lock) -> str | None:
    key = bytes(lock.key)[:lock.key_length]
    if lock.key_type == _abi.KEY_DIGEST:
        return _text(key[:-_abi.DIGEST_SIZE]) + "..."
    return _text(key) if lock.key_type == _abi.KEY_NAME else None


def row_from(lock: _abi.Lock) -> Row:
    name, parts = _name_from(lock), lock.object.name
    is_object = name is None and bool(parts.object)
    path = b"/".join(filter(None, (parts.library, parts.object, parts.member)))
    key_state = _KEY_STATES.get(lock.state) if lock.key_type else None
    return Row(
        name=name,
        object=_text(path) if is_object else None,
        type=_text(_library.type_name(parts.type)) if is_object else None,
        key=_key_from(lock),
        state=key_state or _text(_library.state_name(lock.state)),
        slots=lock.detail if key_state == "*SLOT" else None,
        status=_abi.STATUS_NAMES.get(lock.status, "unknown"),
        origin=_abi.ORIGIN_NAMES.get(lock.origin, "unknown"),
        count=lock.count,
        since=lock.since / 1e9,
        owner=_owner_from(lock.owner),
    )
