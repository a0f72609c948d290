# SPDX-License-Identifier: MIT
"""Remembers, outside the guest, what it was asked and what it said, and judges each restore.

Each job changes only its own library, one command at a time. So the observer knows each state
that the library went through, and the earliest and latest time at which it can have been in that
state. A restored registry must be in such a state for all libraries at one moment.
"""

from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import NamedTuple

# The promise is one second. The rest is for an emulated CPU on a busy host.
LOSS_LIMIT = 2.0
COUNTER = "FIXED/COUNTER"


class Fault(Exception):
    pass


class SyncedChangeLost(Fault):
    pass


class Object(NamedTuple):
    type: str
    owner: int
    public: int
    private: dict
    value: str = ""
    path: str = ""


def parse_registry(listing):
    registry = {}
    for row in listing.split(";")[:-1]:
        name, kind, owner, public, private, value, path = row.split(",")
        if name.count("/") == 2:
            registry[name] = Object("member", 0, 0, {}, path=path)
        else:
            entries = dict(map(int, entry.split(":")) for entry in private.split())
            registry[name] = Object(kind, int(owner), int(public), entries, value.rstrip(), path)
    return registry


@dataclass
class State:
    objects: dict
    command: str = "the restore"
    since: float = -inf
    until: float = inf


class History:
    def __init__(self, objects):
        self.states = [State(objects)]

    def begin(self, command, objects):
        self.states.append(State(objects, command, monotonic()))

    def end(self):
        self.states[-2].until = monotonic()

    def matches(self, objects):
        if found := [state for state in self.states if state.objects == objects]:
            return found

        def differences(state):
            return [f"{name} is {objects.get(name)}, not {state.objects.get(name)}"
                    for name in sorted(objects.keys() | state.objects.keys())
                    if objects.get(name) != state.objects.get(name)]

        nearest = min(self.states, key=lambda state: len(differences(state)))
        raise Fault(f"the registry was never like this. Compared with after {nearest.command}: "
                    + "; ".join(differences(nearest)[:5]))


class Sequence:
    """Numbers or tokens. Each must be new, and above all that were known when it was asked for."""

    def __init__(self, name):
        self.name = name
        self.highest = 0
        self.seen = set()

    def add(self, number, floor):
        if number in self.seen:
            raise Fault(f"{self.name} {number} was given twice")
        if number <= floor:
            raise Fault(f"{self.name} {number} was given after {floor}")
        self.seen.add(number)
        self.highest = max(self.highest, number)


class Observer:
    def __init__(self, libraries):
        self.libraries = libraries
        self.histories = {}
        self.numbers = Sequence("number")
        self.tokens = {kind: Sequence(f"{kind} token") for kind in ("plain", "kept", "named")}
        self.boot_ids = set()
        self.changes = self.syncs = 0
        # The highest number that the counter can have reached.
        self.counter_limit = 0
        # All that was done before this time has been said to be on disk.
        self.synced = -inf
        # Since when the service has been running with room on the disk, if it is.
        self.storing_since = inf
        # When the jobs last lost power, and since when the service had been storing by then.
        self.cut = self.storing_before_cut = inf

    def booted(self, boot_id):
        if boot_id in self.boot_ids:
            raise Fault(f"two rounds have the boot id {boot_id}")
        self.boot_ids.add(boot_id)

    def note_sync(self, reply):
        self.syncs += 1
        self.synced = max(self.synced, reply.sent)

    def note_cut(self):
        self.cut, self.storing_before_cut = monotonic(), self.storing_since

    def divide(self, registry):
        """Returns the objects of each job's library, and under "" those that nobody changes."""
        parts = {library: {} for library in ("", *self.libraries)}
        for name, found in registry.items():
            library = name.partition("/")[0]
            parts[library if library in parts else ""][name] = (
                found._replace(value="") if name == COUNTER else found)
        return parts

    def start_from(self, registry):
        self.histories = {name: History(part) for name, part in self.divide(registry).items()}
        self.counter_limit = int(registry[COUNTER].value)
        self.synced = -inf

    def latest_moment(self, registry):
        matches = [self.histories[name].matches(part)
                   for name, part in self.divide(registry).items()]
        ends = {min(state.until, self.cut) for states in matches for state in states}
        for moment in sorted(ends, reverse=True):
            if all(any(s.since <= moment <= s.until for s in states) for states in matches):
                return moment
        raise Fault("the libraries are from different moments: after "
                    + "; after ".join(states[-1].command for states in matches))

    def judge_restore(self, registry):
        """Returns for how many seconds the oldest lost change could have been stored."""
        moment = self.latest_moment(registry)
        if moment < self.synced:
            raise SyncedChangeLost(f"a change from {self.synced - moment:.3f} s before a sync "
                                   "is lost")
        counter = int(registry[COUNTER].value)
        if counter < self.numbers.highest:
            raise SyncedChangeLost(f"the counter is back at {counter}, "
                                   f"after {self.numbers.highest} was drawn")
        if counter > self.counter_limit:
            raise Fault(f"the counter is at {counter}, which it never reached")
        loss = max(0, self.cut - max(moment, self.storing_before_cut))
        if loss > LOSS_LIMIT:
            raise Fault(f"a change from {loss:.3f} s before the cut is lost")
        self.start_from(registry)
        return loss
