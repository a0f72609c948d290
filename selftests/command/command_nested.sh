#!/bin/sh
# SPDX-License-Identifier: MIT
# Locked scripts that start further locked commands.
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

objlock run --create N/A N/B -- true

# script NAME LINE...: the last line keeps the shell from making an exec of the one before.
script() {
	local name=$1

	shift
	printf '%s\n' '#!/bin/sh' "$@" 'exit $?' >"$name"
	chmod 755 "$name"
}

# Leaves a job waiting for N/A, whose holder's script waits through a second script for N/B.
start_chain() {
	script "$1" 'echo $$ >outer.pid' ./inner
	script inner 'echo $$ >inner.pid' 'objlock run N/B -- true'
	hold last N/B
	objlock run N/A -- "./$1" &
	await counter_is waiters 1
	objlock run N/A -- true &
	await counter_is waiters 2
	await sh -c 'objlock why --json N/A | jq -e ".[0].descent"'
	outer=$(cat outer.pid) inner=$(cat inner.pid)
	waiter=$(listed '.[] | select(.status == "WAIT") | .pid' ls N/B)
}

end_chain() {
	let_go last
	wait
}

why_follows_scripts_down_to_the_child_that_waits() {
	start_chain outer
	equal "$(objlock why | sed -E 's/job [0-9]+ \([^)]*\) //; s/ \*DTAARA, scope[^<]*//')" \
		"waits for *EXCL on N/A
\`- holds *EXCL on N/A
   \`- pid $outer (outer) waits for its child, pid $inner (inner), which waits for its child, pid $waiter (objlock)
      \`- waits for *EXCL on N/B
         \`- holds *EXCL on N/B<-- not waiting: look here"
	equal "$(listed 'map([.depth, .blocker.object, .next, .seen])' why)" \
		'[[0,"A","waiting",true],[1,"B","end",true]]'
	equal "$(listed 'map(.descent)' why)" "$(jq -nc "[[{pid: $outer, command: \"outer\"},
		{pid: $inner, command: \"inner\"}, {pid: $waiter, command: \"objlock\"}], null]")"
	end_chain
}

why_says_what_it_cannot_see() {
	local blind='not waiting for a lock, and its children cannot be seen'

	start_chain outer
	contains "$(su bob -c 'objlock why')" "(outer) may be waiting for its child, pid $inner"
	equal "$(su bob -c 'objlock why --json' | jq -c 'map([.next, .seen])')" \
		'[["waiting",false],["end",true]]'
	contains "$(unshare -m sh -c 'umount -l /proc && objlock why N/A')" "$blind"
	contains "$(unshare -pf objlock why N/A)" "$blind"
	equal "$(unshare -pf objlock why --json N/A | jq -c 'map([.next, .seen])')" '[["end",false]]'
	end_chain
}

# The number that the parent gave to waitpid is not the one by which we know the child.
why_follows_a_wait_in_another_pid_namespace() {
	script outer "unshare -pf objlock job -- sh -c 'objlock run N/B -- true; exit'"
	hold last N/B
	objlock run N/A -- ./outer &
	await counter_is waiters 1
	objlock run N/A -- true &
	await sh -c 'objlock why --json N/A | jq -e ".[0].descent"'
	equal "$(listed '.[0] | [.seen, .descent[].command]' why N/A)" \
		'[true,"outer","unshare","objlock","sh","objlock"]'
	end_chain
}

a_scripts_name_stays_text() {
	local name

	name=$(printf 'a) S 1 \033[2J\n"\377')
	start_chain "$name"
	contains "$(objlock why)" "pid $outer"' (a) S 1 \x1b[2J\x0a"\xff) waits for its child'
	equal "$(objlock why --json | tr -d '\n -~')" ""
	equal "$(listed '.[0].descent[0].command' why)" "$(printf 'a) S 1 \033[2J\n"�')"
	end_chain
}

# The shell waits for any child, and one of them is free, so this is no certain deadlock.
why_shows_an_uncertain_cycle_through_a_child() {
	script outer 'sleep 600 &' 'echo $! >free' 'objlock run N/A -- true'
	objlock run N/A -- ./outer &
	await sh -c 'objlock why | grep "(outer) waits for its child.*closes a cycle"'
	equal "$(listed 'map(.next)' why)" '["cycle"]'
	contains "$(su bob -c 'objlock why')" "may close a cycle"
	kill "$(listed '.[0].waiter.pid' why)"
	wait
	kill "$(cat free)"
}

a_nested_lock_is_a_deadlock_and_the_advice_works() {
	script helper 'objlock run -w 20 N/A -- echo ran'
	script outer ./helper
	exits 75 objlock run N/A -- ./outer
	contains "$output" "cannot lock N/A *DTAARA: waiting would deadlock"
	contains "$output" "the holder is an ancestor of this process"
	contains "$output" "below it --join"
	script helper 'objlock run --join N/A -- echo ran' \
		'objlock run -n N/A -- true 2>/dev/null || echo still held'
	exits 0 objlock run N/A -- ./outer
	equal "$output" "ran
still held"

	# A second lock in between, and the released way to do the same.
	script outer "objlock cl --join -c \"CALL objlock ('run' 'N/B' '--' './helper')\""
	exits 0 objlock run N/A -- ./outer
	contains "$output" ran
	counter_is locks 0
}

a_nested_lock_is_found_by_a_verbose_run_too() {
	script outer 'objlock run -v -w 20 N/A -- true'
	exits 75 objlock run N/A -- ./outer
	contains "$output" "to share the lock"
}

a_nested_alcobj_is_told_to_join() {
	script outer 'objlock cl "$@" -c "ALCOBJ ((N/A *DTAARA *EXCL)) WAIT(20)"'
	exits 1 objlock run N/A -- ./outer
	contains "$output" OLK0002
	contains "$output" "OLK0008: The holder is an ancestor of this process"
	contains "$output" "objlock cl --join"
	exits 0 objlock run N/A -- ./outer --join
}

another_users_lock_is_not_offered() {
	script outer "su alice -c 'objlock run -w 20 N/A -- true'"
	exits 75 objlock run N/A -- ./outer
	contains "$output" "another user's locks cannot be shared"
	equal "$(echo "$output" | grep -c -e --join)" 0
}

crossed_scripts_are_one_deadlock() {
	local one two first=0 second=0

	script crossed 'touch "$1"' 'until [ -e "$2" ]; do usleep 20000; done' \
		'objlock run -w 20 "N/$2" -- true'
	objlock run N/A -- ./crossed A B 2>said.a &
	one=$!
	objlock run N/B -- ./crossed B A 2>said.b &
	two=$!
	wait "$one" || first=$?
	wait "$two" || second=$?
	equal "$((first + second))" 75
	contains "$(cat said.a said.b)" "waiting would deadlock"
	equal "$(cat said.a said.b | grep -cE '(holds|waits for) \*EXCL')" 4
	equal "$(cat said.a said.b | grep -c ancestor)" 0
}

parallel_children_of_a_locked_script_take_turns() {
	script outer 'for _ in 1 2 3 4; do' \
		'objlock run N/B -- sh -c "mkdir in && echo >>done && rmdir in" &' 'done' \
		'objlock run N/B -- true' wait
	exits 0 objlock run N/A -- ./outer
	equal "$output$(wc -l <'done')" 4
}

a_run_that_is_stopped_and_continued_keeps_its_place() {
	local first

	hold last N/A
	objlock run N/A -- sh -c 'echo first >>order' &
	first=$!
	await counter_is waiters 1
	objlock run N/A -- sh -c 'echo second >>order' &
	await counter_is waiters 2
	kill -STOP "$first"
	await counter_is waiters 1
	kill -CONT "$first"
	await counter_is waiters 2
	end_chain
	equal "$(xargs <order)" "first second"
}

run_cases why_follows_scripts_down_to_the_child_that_waits why_says_what_it_cannot_see \
	why_follows_a_wait_in_another_pid_namespace a_scripts_name_stays_text \
	why_shows_an_uncertain_cycle_through_a_child \
	a_nested_lock_is_a_deadlock_and_the_advice_works \
	a_nested_lock_is_found_by_a_verbose_run_too a_nested_alcobj_is_told_to_join \
	another_users_lock_is_not_offered crossed_scripts_are_one_deadlock \
	parallel_children_of_a_locked_script_take_turns \
	a_run_that_is_stopped_and_continued_keeps_its_place
