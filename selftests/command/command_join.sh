#!/bin/sh
# SPDX-License-Identifier: MIT
# objlock run --join: locks for the calling script's job.
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

# locked LINE...: runs a script under the lock "outer". "held" prints what is held.
locked() {
	printf '%s\n' 'held() { objlock ls --json | jq -c "map([.key // .member, .count]) | sort"; }' \
		"$@" 'exit 0' >script
	exits 0 objlock run -k outer -- sh script
}

told() {
	objlock run -n -k "$1" -c 'echo $OBJLOCK_ABANDONED'
}

it_nests_to_any_depth_and_gives_back_only_its_own() {
	echo '[ "$1" = 0 ] || objlock run --join -n -k outer -k inner -- sh again $(($1 - 1))
		[ "$1" != 0 ] || objlock ls --json | jq -c "map(.count) | sort"' >again
	locked 'sh again 10' held
	equal "$output" '[10,11]
[["outer",1]]'
}

a_failure_gives_back_too_and_abandons_only_what_it_alone_had() {
	local end

	for end in 'exit 3' 'kill -KILL $$'; do
		locked "objlock run --join -k outer -k inner -- sh -c '$end' 2>/dev/null" held
		contains "$output" '[["outer",1]]'
		equal "$(told outer)/$(told inner)" /1
	done
}

a_command_that_never_starts_leaves_the_mark_as_it_was() {
	exits 1 objlock run -k marked -- false
	locked 'objlock run --join -k marked -k clean -- ./missing 2>/dev/null; echo $?' held
	equal "$output" '127
[["outer",1]]'
	equal "$(told marked)/$(told clean)" 1/
}

a_refusal_takes_nothing_from_the_script() {
	hold one -k busy
	locked 'objlock run --join -n -q -k outer -k busy -- true; echo $?' held
	equal "$output" '75
[["busy",1],["outer",1]]'
	let_go one
	wait
}

a_slot_that_the_script_has_is_used_again() {
	exits 0 objlock run --slots 1 -k pool -- \
		sh -c 'objlock run --join -n --slots 1 -k pool -- true; exit'
}

members_are_given_back_whatever_the_library_list_has_become() {
	objlock run --create J/F/A:file J/F/B:file -- true
	locked 'objlock cl --join -c "ADDLIBLE J"' \
		'objlock run --join "*LIBL/F/*ALL:file" -- objlock cl --join -c "RMVLIBLE J"' held
	equal "$output" '[["outer",1]]'
}

a_member_that_came_later_is_not_given_back() {
	objlock run --create J/G/A:file -- true
	printf '%s\n' 'ADDPFM J/G B' 'ALCOBJ ((J/G *FILE *EXCL B))' >later.clp
	locked 'objlock run --join "J/G/*ALL:file" -- objlock cl --join later.clp' held
	equal "$output" '[["B",1],["outer",1]]'
}

with_no_job_above_it_locks_for_itself() {
	hold one --join -k alone
	exits 75 objlock run --join -n -k alone -- true
	let_go one
	wait
}

another_user_does_not_get_the_scripts_lock() {
	locked 'su alice -c "objlock run --join -n -q -k outer -- true"; echo $?' \
		'su alice -c "objlock run --join -n -k other -- true"; echo $?'
	equal "$(echo "$output" | xargs)" "75 0"
}

it_does_not_go_with_no_fork() {
	exits 64 objlock run --join -F -k name -- true
	contains "$output" "nothing would give back"
}

run_cases it_nests_to_any_depth_and_gives_back_only_its_own \
	a_failure_gives_back_too_and_abandons_only_what_it_alone_had \
	a_command_that_never_starts_leaves_the_mark_as_it_was \
	a_refusal_takes_nothing_from_the_script a_slot_that_the_script_has_is_used_again \
	members_are_given_back_whatever_the_library_list_has_become \
	a_member_that_came_later_is_not_given_back \
	with_no_job_above_it_locks_for_itself another_user_does_not_get_the_scripts_lock \
	it_does_not_go_with_no_fork
