#!/bin/sh
# SPDX-License-Identifier: MIT
# objlock run on names, paths, slots and all of a file's members.
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

# repeated COUNT CHARACTER
repeated() {
	printf "%$1s" "" | tr ' ' "$2"
}

end_with() {
	let_go "$@"
	wait
}

a_name_needs_nothing_and_leaves_nothing() {
	local before

	before=$(objlock objects; objlock save; objlock stats | grep -E '^(objects|keys|locks) ')
	exits 0 su alice -c 'objlock run -k db-migration -- sh -c "echo \$OBJLOCK_TOKEN"'
	test "$output" -gt 0
	exits 0 objlock run --create -k db-migration -- true
	equal "$(objlock objects; objlock save; objlock stats | grep -E '^(objects|keys|locks) ')" \
		"$before"
}

a_name_is_one_lock_for_every_user_and_keeps_its_case() {
	hold one -k Deploy
	exits 75 su bob -c 'objlock run -n -k Deploy -- true'
	contains "$output" "cannot lock name 'Deploy': another owner is in the way"
	contains "$output" "holds *UPDATE on name 'Deploy'"
	exits 0 su bob -c 'objlock run -n -k deploy -- true'
	exits 75 objlock run -n -k other -k Deploy -- true
	equal "$(su bob -c 'objlock ls --json' | jq -c 'map([.key_type, .key, .state])')" \
		'[["name","Deploy","*UPDATE"]]'
	contains "$(objlock ls -k Deploy)" "name 'Deploy'"
	equal "$(listed length ls -k Deplo)" 0
	end_with one
}

a_name_can_be_shared() {
	hold one -s -k shared
	exits 0 objlock run -n -s -k shared -- true
	exits 75 objlock run -n -k shared -- true
	end_with one
}

long_names_differ_to_their_last_byte() {
	local length start

	for length in 254 255 256 4095; do
		start=$(repeated "$length" x)
		hold "n$length" -k "${start}a"
		exits 75 objlock run -n -k "${start}a" -- true
		contains "$output" "name 'xxxx"
		exits 0 objlock run -n -k "${start}b" -k "$start" -- true
		contains "$(listed '.[].key' ls -k "${start}a")" "$(repeated 223 x)"
		end_with "n$length"
	done
	exits 64 objlock run -k "$(repeated 4097 x)" -- true
	contains "$output" "a name has 1 to 4096 bytes"
	exits 64 objlock run -k "" -- true
}

a_name_stays_text() {
	local name

	name=$(printf '\033[2J\n"\377$(touch x)')
	hold one -k "$name"
	exits 75 objlock run -n -k "$name" -- true
	equal "$({ echo "$output"; objlock ls; objlock ls --json; } | tr -d '\n -~')" ""
	contains "$output" '\x1b[2J\x0a"\xff$(touch x)'
	end_with one
}

a_failure_is_told_once_to_whoever_is_next() {
	exits 3 su alice -c 'objlock run -k fragile -- sh -c "exit 3"'
	exits 0 su bob -c "objlock run -k other -k fragile -c 'echo \$OBJLOCK_ABANDONED'"
	equal "$output" 2
	exits 0 objlock run -k fragile -c 'echo $OBJLOCK_ABANDONED'
	equal "$output" ""
}

why_and_watch_show_names() {
	objlock watch -k busy --count 1 >seen &
	await sh -c "ls -l /proc/$!/fd | grep -q socket"
	hold one -k busy
	queue two -k busy
	await counter_is waiters 1
	equal "$(listed 'map([.waiter.key, .blocker.key, .next])' why)" '[["busy","busy","end"]]'
	await grep "wait  *\*UPDATE on name 'busy' by job" seen
	let_go one
	granted two
	end_with two
}

a_path_is_the_same_by_every_way_to_it() {
	local way

	mkdir -p real/deep
	ln -s real/deep folder
	ln -s real/file link
	ln -s "$PWD/link" absolute
	hold one --path real/file
	equal "$(listed '.[].key' ls)" "$PWD/real/file"
	for step in 'true' 'touch real/file' 'rm real/file' 'mkdir real/file' 'rm -r real/file'; do
		$step
		for way in link absolute folder/../file ./real//./file/ missing/../real/file \
			"/..$PWD/real/file"; do
			exits 75 objlock run -n --path "$way" -- true
		done
	done
	exits 75 sh -c 'cd folder && objlock run -n --path ../file -- true'
	exits 75 objlock run -n -k "$PWD/real/file" -- true
	exits 0 objlock run -n --path file --path folder/file --path / -- true
	test ! -e file
	end_with one
}

a_path_that_cannot_be_resolved_is_refused() {
	ln -s loop loop
	exits 66 objlock run --path loop -- true
	contains "$output" "cannot resolve loop: Too many levels"
	mkdir -m 700 closed
	exits 77 su alice -c "objlock run --path $PWD/closed/file -- true"
	exits 64 objlock run --path "" -- true
	exits 66 objlock run --path "$(repeated 5000 x)" -- true
}

a_path_goes_with_objects_and_their_keys() {
	hold one --create P/A -k key --path file --name plain -o
	equal "$(listed 'map(select(.key) | [.object, .key]) | sort' ls)" \
		"[[\"*NAMES\",\"$PWD/file\"],[\"*NAMES\",\"plain\"],[\"A\",\"key\"]]"
	exits 64 objlock run /tmp/file.lock -- true
	contains "$output" "give --path"
	end_with one
}

slots_let_in_so_many_and_any_that_is_free() {
	local target

	for target in "-k pool" "--path pool" "--create S/POOL" "--create S/POOL -k pool"; do
		rm -f ./*.started ./*.gate
		# shellcheck disable=SC2086
		{
			hold one --slots 3 $target
			hold two --slots 3 $target
			hold three --slots 3 $target
			exits 75 objlock run -n --slots 3 $target -- true
			exits 75 objlock run -n $target -- true
			queue four --slots 3 $target
		}
		await counter_is waiters 1
		equal "$(listed 'map([.blocker.state, .blocker.slots]) | unique + [length]' why)" \
			'[["*SLOT",3],3]'
		let_go two
		granted four
		let_go one
		let_go three
		end_with four
	done
	counter_is keys 0
}

a_crowd_never_has_more_than_its_slots() {
	mkdir inside
	for _ in $(seq 12); do
		objlock run --slots 3 -k crowd -- \
			sh -c 'touch inside/$$; usleep 300000; ls inside | wc -l >>counts; rm inside/$$' &
	done
	wait
	equal "$(wc -l <counts) $(sort -n counts | tail -n 1)" "12 3"
}

bad_slots_are_refused() {
	local count

	for count in 0 -1 65536 x ""; do
		exits 64 objlock run --slots "$count" -k pool -- true
	done
	exits 64 objlock run --slots 2 -s -k pool -- true
	contains "$output" "a slot is not shared"
	exits 64 objlock run --slots 2 --create 'S/F/*ALL:file' -- true
	exits 66 objlock run S/F:file -- true
}

all_members_are_locked_or_none() {
	{
		echo 'CRTLIB M'
		echo 'CRTPF M/F MBR(*NONE)'
		seq 120 | sed 's|.*|ADDPFM M/F M&|'
	} | objlock cl -
	hold one M/F/M77:file
	exits 75 objlock run -n 'M/F/*ALL:file' -- true
	contains "$output" "holds *EXCL on M/F/M77"
	exits 0 objlock run -n M/F/M1:file -- true
	queue two 'm/f/*all:file'
	await counter_is waiters 1
	objlock cl -c 'ADDPFM M/F LATE'
	let_go one
	granted two
	equal "$(listed length ls M/F)" 121
	end_with two
	counter_is locks 0
	exits 0 objlock run --create 'M/NEW/*ALL:file' -- objlock ls
	contains "$output" M/NEW/NEW
}

cl_locks_all_members() {
	printf '%s\n' 'CRTLIB C' 'CRTPF C/F' 'ADDPFM C/F TWO' 'ALCOBJ ((C/F *FILE *EXCL *ALL))' \
		"CALL objlock ('ls')" 'DLCOBJ ((C/F *FILE *EXCL *ALL))' "CALL objlock ('ls')" >all.clp
	equal "$(objlock cl all.clp | cut -d ' ' -f 1 | xargs)" "OBJECT C/F/F C/F/TWO OBJECT"
}

run_cases a_name_needs_nothing_and_leaves_nothing \
	a_name_is_one_lock_for_every_user_and_keeps_its_case a_name_can_be_shared \
	long_names_differ_to_their_last_byte a_name_stays_text \
	a_failure_is_told_once_to_whoever_is_next why_and_watch_show_names \
	a_path_is_the_same_by_every_way_to_it a_path_that_cannot_be_resolved_is_refused \
	a_path_goes_with_objects_and_their_keys slots_let_in_so_many_and_any_that_is_free \
	a_crowd_never_has_more_than_its_slots bad_slots_are_refused all_members_are_locked_or_none \
	cl_locks_all_members
