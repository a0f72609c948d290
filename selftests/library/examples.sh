#!/bin/sh
# SPDX-License-Identifier: MIT
# The examples of the manual, as they are. "dli_calls" runs dequeue.cob.
# shellcheck shell=dash disable=SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

mine="The migration is mine."

hello_in_three_languages() {
	equal "$(su alice -c /examples/hello.sh)" "$mine"
	equal "$(su bob -c /examples/hello)" "$mine"
	contains "$(objlock cl /examples/hello.clp 2>&1)" "The month end is mine."
}

hello_respects_a_holder() {
	hold object PAYROLL/MONTHEND
	contains "$(objlock cl /examples/hello.clp 2>&1)" "already running"
	let_go object
	wait
	hold one -k db-migration
	/examples/hello.sh >out &
	/examples/hello >>out &
	await counter_is waiters 2
	test ! -s out
	let_go one
	wait
	contains "$(cat out)" "$mine"
}

event_loop() {
	local loop

	objlock run --create LOOP/FREE -- true
	hold one --create LOOP/ONE
	hold two --create LOOP/TWO
	mkfifo input
	/examples/eventloop LOOP/ONE LOOP/TWO LOOP/FREE <>input >out &
	loop=$!
	await grep -q "LOOP/FREE: granted" out
	equal "$(objlock ls LOOP | grep -c REQ)" 2
	let_go two false
	await grep -q "LOOP/TWO: granted, token [1-9].*abandoned" out
	echo >input
	wait "$loop"
	equal "$(tail -n 1 out)" "Giving up on 1."
	counter_is waiters 0
	let_go one
	wait
}

demo() {
	exits 0 /examples/demo.sh
	contains "$output" "CPF1002"
	contains "$output" "look here"
	contains "$output" "OBJLOCK_ABANDONED=1"
	contains "$output" "lock space NIGHTLY holds *EXCL"
	contains "$output" "The second job has both locks."
	echo "$output" | grep -v '^==' | grep -i "deadlock"
}

run_cases hello_in_three_languages hello_respects_a_holder event_loop demo
