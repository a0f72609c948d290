#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""One migration at a time. Another waits up to a minute, then says who is in its way."""
import objlock

with objlock.Lock("db-migration", timeout=60) as grant:
    if grant.abandoned:
        print("The last migration died half way.")
    print(f"The migration is mine, with token {grant.token}.")
