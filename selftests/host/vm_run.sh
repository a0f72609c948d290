#!/bin/bash
# SPDX-License-Identifier: MIT
# How the runner judges a guest, with a script in QEMU's place.
# shellcheck disable=SC2016,SC2317
# shellcheck source=selftests/lib/host.sh
. "$(dirname "$0")/../lib/host.sh"

# The script's "show" is the command's output, "log" the kernel's, and "finish" the end.
qemu='[[ $* =~ -serial\ file:([^ ]*).*logfile=([^ ]*).*-serial\ file:([^ ]*) ]] || exit
show() { echo "$*" | tee -a "${BASH_REMATCH[2]}"; }
log() { printf "[    1.000000] %s\r\n" "$@" >>"${BASH_REMATCH[1]}"; }
finish() { echo "$1" >>"${BASH_REMATCH[3]}"; }
echo up >"${BASH_REMATCH[3]}"
echo $$ >pid'

# guest STATUS SCRIPT [OPTION...]
guest() {
	stand_in qemu-system-x86_64 "$qemu; $2"
	stand_in vm/kernel true
	stand_in vm/image true
	stand_in vm/machine 'echo -accel tcg'
	cp "$vm_dir"/{run,common.sh,races.awk} vm
	exits "$1" vm/run "${@:3}" true
}

# race STATUS FRAMES FRAMES: a report of KCSAN's, with the stacks of two accesses.
race() {
	local access='to 0xffff888003a1c0d8 of 8 bytes by task 91 on cpu 1:'

	guest "$1" "log ================== 'BUG: KCSAN: data-race in one / other' '' \
		'write $access' $2 '' 'read $access' $3 '' ================== ${4:-}; finish 0"
}

# breakpoint STATUS BYTE EARLIER [OPTION...]: the first boot dies of an int3, the second is healthy.
breakpoint() {
	rm -f booted
	guest "$1" ": >\${BASH_REMATCH[1]}; [ ! -e booted ] || { finish 0; exit; }; touch booted
		log $3 'Oops: int3: 0000 [#1]' 'Code: 24 10 $2 <90> 4d' 'Kernel panic'" "${@:4}"
}

ours="' ol_grant+0x1f/0x90 [objlock]'"
scheduler="' try_to_wake_up+0x4/0x80'"

the_status_is_the_commands() {
	guest 7 'show hello; finish 7'
	equal "$output" hello
}

a_run_may_last_while_it_prints() {
	guest 0 'for _ in {1..35}; do show .; sleep 0.2; done; finish 0' -t 4
}

silence_is_a_hang() {
	guest 1 'show begun; exec sleep 60' -t 1
	contains "$output" "the guest hung"
	exits 1 kill -0 "$(cat pid)"
}

the_kernels_log_is_not_progress() {
	guest 1 'for _ in {1..300}; do log chatter; sleep 0.2; done; finish 0' -t 1
	contains "$output" "the guest hung"
}

an_early_end_is_not_a_hang() {
	guest 1 'exit 0'
	contains "$output" "stopped before the command ended"
}

a_complaint_fails_the_run() {
	guest 1 'log "WARNING: CPU: 0"; finish 0'
	contains "$output" "kernel complained"
}

the_emulators_stale_breakpoint_starts_the_guest_again() {
	breakpoint 0 66 '' -r
	contains "$output" "starts again"
	breakpoint 1 66 ''
}

a_real_breakpoint_or_an_earlier_complaint_does_not() {
	breakpoint 1 cc '' -r
	breakpoint 1 66 "'WARNING: CPU: 0'" -r
}

# lockup STATUS PLACE FRAME: the first boot is stuck for good, the second is healthy.
lockup() {
	rm -f booted
	guest "$1" ": >\${BASH_REMATCH[1]}; [ ! -e booted ] || { finish 0; exit; }; touch booted
		log 'BUG: soft lockup' 'RIP: 0010:$2+0x0/0x40' $3; exec sleep 60" -r -t 5
}

a_loop_on_a_stale_breakpoint_does_and_no_other_lockup() {
	lockup 0 asm_exc_int3 "$scheduler"
	contains "$output" "starts again"
	lockup 1 asm_exc_int3 "$ours"
	lockup 1 process_one_work "$scheduler"
}

nor_does_one_after_a_failed_case() {
	breakpoint 1 66 "chatter; show '  not ok 1 a'; log" -r
	contains "$output" "kernel complained"
}

a_guest_that_starts_again_keeps_only_its_failures() {
	printf '%s\n' '  ok 1 a' 'ok host' '# Linux 6.1' '  ok 1 b' 'ok 1 one' '  not ok 1 c' \
		"# $starting_again" '  ok 1 b' 'ok 1 one' '  ok 1 c' >log
	exits 1 verdict log
	equal "$output" "3 passed, 1 failed"
}

the_modules_races_fail_the_run() {
	race 1 "$ours" "$scheduler"
	contains "$output" ol_grant
	race 1 "$scheduler" "$ours"
	race 1 "' __tsan_memcpy+0x4/0x80' ' rb_erase+0x4/0x80' $ours" "$scheduler"
}

the_kernels_races_do_not() {
	race 0 "$scheduler" "$scheduler"
	race 0 "$scheduler $ours" "$scheduler $ours"
}

the_kernels_races_hide_nothing_else() {
	race 1 "$scheduler" "$scheduler" "'BUG: sleeping function'"
	race 1 "$scheduler 'WARNING: CPU: 0'" "$scheduler"
}

run_cases the_status_is_the_commands a_run_may_last_while_it_prints silence_is_a_hang \
	the_kernels_log_is_not_progress an_early_end_is_not_a_hang a_complaint_fails_the_run \
	the_emulators_stale_breakpoint_starts_the_guest_again \
	a_real_breakpoint_or_an_earlier_complaint_does_not nor_does_one_after_a_failed_case \
	a_loop_on_a_stale_breakpoint_does_and_no_other_lockup \
	a_guest_that_starts_again_keeps_only_its_failures \
	the_modules_races_fail_the_run the_kernels_races_do_not the_kernels_races_hide_nothing_else
