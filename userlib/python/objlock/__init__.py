# SPDX-License-Identifier: MIT
"""Kernel locks on names, paths, objects and records, for threads, tasks and processes.

    with objlock.Lock("db-migration", timeout=60) as grant:
        migrate(grant.token)

The manual is Documentation/python.md.
"""

from ._base import BaseLock
from ._errors import Deadlock, Error, Invalid, Timeout
from ._events import Event, Listener
from ._grant import Grant
from ._kinds import Lock, MultiLock, ObjectLock, PathLock, RecordLock
from ._listing import locks
from ._rows import Owner, Row
from ._values import DataArea, sync

__all__ = [
    "BaseLock", "DataArea", "Deadlock", "Error", "Event", "Grant", "Invalid", "Listener", "Lock",
    "MultiLock", "ObjectLock", "Owner", "PathLock", "RecordLock", "Row", "Timeout", "locks", "sync",
]

# Tracebacks should show the public names.
for _error in Deadlock, Error, Invalid, Timeout:
    _error.__module__ = __name__
