#!/bin/sh
# SPDX-License-Identifier: MIT
# One payroll run at a time. Another waits up to a minute, then says who is in its way.
objlock run --create -w 60 PAYROLL/MONTHEND -- echo "The month end is mine."
