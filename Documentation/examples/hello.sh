#!/bin/sh
# SPDX-License-Identifier: MIT
# One migration at a time. Another waits up to a minute, then says who is in its way.
objlock run -k db-migration -w 60 -- echo "The migration is mine."
