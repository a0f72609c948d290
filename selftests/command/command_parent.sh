#!/bin/sh
# SPDX-License-Identifier: MIT
# objlock run, and what its command leaves behind.
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

objlock run --create P/A P/B -- true

# It says that it has started, and then does what is written to worker.gate.
make_worker() {
	mkfifo worker.started worker.gate
	echo 'echo $$ >worker.started; read -r line <worker.gate; eval "$line"' >worker
}

is_gone() {
	[ ! -e "/proc/$1" ]
}

# kill_script PREFIX LINE: starts a locked script whose line runs the worker, and kills the script.
kill_script() {
	make_worker
	$1 objlock run P/A -- sh -c "echo \$\$ >script; $2; exit" &
	runner=$!
	read -r worker <worker.started
	kill -TERM "$runner"
	await is_gone "$(cat script)"
}

ends_by_term() {
	exits 0 objlock run -w 60 P/A -c 'echo $OBJLOCK_ABANDONED'
	equal "$output" 1
	wait "$runner" || equal $? 143
}

a_killed_scripts_worker_keeps_the_lock() {
	kill_script "" "sh worker"
	exits 75 objlock run -w 0.5 P/A -- true
	let_go worker
	ends_by_term
}

so_does_one_below_a_process_that_left_the_session() {
	kill_script "" "sh -c 'sh worker & exec setsid sleep 600'"
	exits 75 objlock run -w 0.5 P/A -- true
	let_go worker
	ends_by_term
	killall sleep
}

a_worker_that_leaves_the_session_keeps_nothing() {
	kill_script "" "sh worker"
	let_go worker 'exec setsid sleep 600'
	ends_by_term
	kill "$worker"
}

a_second_signal_reaches_the_worker() {
	kill_script "" "sh worker"
	exits 75 objlock run -w 0.5 P/A -- true
	kill -TERM "$runner"
	ends_by_term
	is_gone "$worker"
}

with_no_proc_the_process_group_counts() {
	printf '%s\n' 'umount -l /proc' 'exec "$@"' >blind
	kill_script "unshare -m sh blind" "sh worker"
	exits 75 objlock run -w 0.5 P/A -- true
	let_go worker
	ends_by_term
}

a_child_from_before_the_exec_is_not_waited_for() {
	printf '%s\n' 'sleep 600 &' 'echo $! >older' 'exec "$@"' >shell
	kill_script "sh shell" "sh worker"
	exits 75 objlock run -w 0.5 P/A -- true
	let_go worker
	ends_by_term
	kill "$(cat older)"
}

a_worker_that_asks_for_the_lock_is_told_of_the_deadlock() {
	kill_script "" "sh worker"
	let_go worker 'exec objlock run -w 60 P/A -- true 2>said'
	ends_by_term
	contains "$(cat said)" deadlock
}

orphans_are_reaped() {
	hold one P/A
	let_go one '(sleep 0.1 & echo $! >orphan); read -r line <one.gate'
	await test -s orphan
	await is_gone "$(cat orphan)"
	let_go one
	wait
	exits 0 unshare -pf --mount-proc objlock run P/A -c \
		'(sleep 0.1 & echo $! >orphan); for i in $(seq 600); do
			[ -e /proc/$(cat orphan) ] || exit 0; sleep 0.1; done; exit 1'
}

an_adopted_orphan_hides_no_deadlock() {
	exits 75 objlock run P/A -c '(sleep 600 >/dev/null 2>&1 & echo $! >orphan)
		objlock run -w 60 P/A -- true; exit $?'
	contains "$output" deadlock
	kill "$(cat orphan)"
}

run_cases a_killed_scripts_worker_keeps_the_lock so_does_one_below_a_process_that_left_the_session \
	a_worker_that_leaves_the_session_keeps_nothing a_second_signal_reaches_the_worker \
	with_no_proc_the_process_group_counts a_child_from_before_the_exec_is_not_waited_for \
	a_worker_that_asks_for_the_lock_is_told_of_the_deadlock orphans_are_reaped \
	an_adopted_orphan_hides_no_deadlock
