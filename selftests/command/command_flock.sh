#!/bin/sh
# SPDX-License-Identifier: MIT
# The options that objlock run shares with flock(1).
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

objlock run --create F/A F/B -- true

shared_admits_sharers_only() {
	hold one -s F/A
	exits 0 objlock run -n --shared F/A -- true
	exits 75 objlock run -n -x F/A -- true
	exits 75 objlock run -n -s --exclusive F/A -- true
	exits 75 objlock run -n -s F/A::excl -- true
	let_go one
	wait
	hold two F/B -k key -s
	exits 0 objlock run -n -s -k key F/B -- true
	exits 75 objlock run -n -k key F/B -- true
	let_go two
	wait
}

a_skipped_run_has_the_status_asked_for() {
	hold one F/A
	exits 75 objlock run --nonblock F/A -- touch ran
	exits 75 objlock run --timeout 0.05 F/A -- touch ran
	exits 0 objlock run -n -E 0 F/A -- touch ran
	contains "$output" "in the way"
	exits 255 objlock run -w 0.05 --conflict-exit-code 255 F/A -- touch ran
	test ! -e ran
	exits 66 objlock run -n -E 0 F/MISSING -- true
	exits 3 objlock run -n -E 0 F/B -- sh -c 'exit 3'
	let_go one
	wait
}

a_deadlock_is_never_skipped_in_silence() {
	exits 75 objlock run F/A -- sh -c 'objlock run -q -E 0 F/A -- true; exit $?'
	contains "$output" deadlock
}

quiet_hides_only_a_skip() {
	hold one F/A
	exits 75 objlock run -q -n F/A -- true
	equal "$output" ""
	exits 75 objlock run -q -w 0.05 F/A -- true
	equal "$output" ""
	exits 66 objlock run -q -n F/MISSING -- true
	contains "$output" "not found"
	let_go one
	wait
}

a_string_goes_to_the_users_shell() {
	exits 4 env -u SHELL objlock run F/A -c 'echo a | tr a b; exit 4'
	equal "$output" b
	exits 0 env SHELL=echo objlock run --command 'one  two' F/A
	equal "$output" "-c one  two"
}

no_fork_becomes_the_command() {
	hold one -F F/A
	equal "$holder" "$runner"
	exits 75 objlock run -n F/A -- true
	let_go one 'exit 1'
	wait
	equal "$(objlock run -n -F F/A -c 'echo $OBJLOCK_ABANDONED')" 1
	exits 127 objlock run -F F/A -- no-such-program
	equal "$(objlock run -n --no-fork F/A -c 'echo $OBJLOCK_ABANDONED')" ""
}

bad_values_are_refused() {
	for status in 256 -1 1x '' 99999999999999999999; do
		exits 64 objlock run -E "$status" F/A -- true
		contains "$output" "from 0 to 255"
	done
	exits 64 objlock run F/A -c true -- true
	exits 64 objlock run F/A -c true -c true
}

released_abbreviations_still_work() {
	exits 0 objlock run --c F/NEW -- true
	hold one F/A
	for option in --n --no --no- --no-w; do
		exits 75 objlock run "$option" F/A -- true
	done
	let_go one
	wait
}

# deleted_while_waiting SPEC CL-COMMAND
deleted_while_waiting() {
	hold one --create "$1"
	objlock run --create "$1" -- touch ran &
	await counter_is waiters 1
	let_go one "objlock cl --join -c '$2'"
	wait $!
	wait
	rm ran one.*
}

create_outlasts_a_delete() {
	deleted_while_waiting F/GONE 'DLTDTAARA F/GONE'
	deleted_while_waiting F/FILE/M:file 'RMVM F/FILE M'
	deleted_while_waiting F/FILE/M:file 'DLTF F/FILE'
}

run_cases shared_admits_sharers_only a_skipped_run_has_the_status_asked_for \
	a_deadlock_is_never_skipped_in_silence quiet_hides_only_a_skip \
	a_string_goes_to_the_users_shell no_fork_becomes_the_command bad_values_are_refused \
	released_abbreviations_still_work create_outlasts_a_delete
