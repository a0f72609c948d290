#!/bin/sh
# SPDX-License-Identifier: MIT
# Programs that know nothing of locks obey them on a bound file, in the file system of $TMPDIR.
# shellcheck shell=dash disable=SC2016,SC2317
# shellcheck source=selftests/lib/bound.sh
. /selftests/lib/bound.sh

# in_each_state FUNCTION: calls it while another job holds $object, with $reads and $writes
# set to "true" or "false".
in_each_state() {
	for row in "shrrd true true" "shrupd true true" "shrnup true false" "exclrd true false" \
		"excl false false"; do
		# shellcheck disable=SC2086
		set -- "$1" $row
		echo "Under $2"
		reads=$3 writes=$4
		lock "$2"
		"$1"
		unlock
	done
}

# only_if ALLOWED COMMAND...
only_if() {
	if "$1"; then
		shift
		"$@"
	else
		shift
		is_refused "$@"
	fi
}

# The size shows what a write did, and takes no open.
write_adds() {
	local size

	size=$(stat -c %s ledger.dat)
	! "$writes" || size=$((size + $1))
	shift
	"$@"
	equal "$(stat -c %s ledger.dat)" "$size"
}

use_tools() {
	only_if "$reads" cat ledger.dat
	only_if "$reads" cp ledger.dat copy
	only_if "$writes" sh -c 'echo one >ledger.dat'
	write_adds 4 only_if "$writes" sh -c 'echo two >>ledger.dat'
	equal "$(stat -c %s ledger.dat)" 8
}

cat_cp_and_the_shell_obey() {
	echo old >ledger.dat
	bind_new ledger.dat
	in_each_state use_tools
	equal "$(xargs <ledger.dat)" "one two"
}

post() {
	if "$writes"; then
		/examples/post
	else
		exits 1 /examples/post
		contains "$output" "OPEN failed"
	fi
}

use_cobol() {
	write_adds 12 post
}

cobol_obeys() {
	: >ledger.dat
	bind_new ledger.dat
	in_each_state use_cobol
}

# If it cannot open a database for writing, it opens it for reading.
use_sqlite() {
	local status=0

	output=$(sqlite3 base "SELECT 'seen' FROM t LIMIT 1; INSERT INTO t VALUES (1)" 2>&1) ||
		status=$?
	if "$writes"; then
		equal "$status $output" "0 seen"
	elif "$reads"; then
		contains "$output" seen
		contains "$output" "readonly database"
	else
		contains "$output" "unable to open database"
	fi
}

sqlite_obeys() {
	sqlite3 base 'CREATE TABLE t (n); INSERT INTO t VALUES (0)'
	bind_new base
	in_each_state use_sqlite
	equal "$(sqlite3 base 'SELECT count(*) FROM t')" 3
}

use_program() {
	only_if "$reads" env ./program --version
}

exec_obeys() {
	cp /usr/bin/objlock program
	bind_new program
	in_each_state use_program
}

a_running_program_holds_its_lock() {
	cp /usr/bin/busybox sh
	bind_new sh
	mkfifo started gate
	./sh -c 'echo >started; read -r line <gate' &
	cat started
	exits 75 objlock run -n "$object:file" -- true
	contains "$output" "opened by pid $! "
	echo >gate
	wait
	objlock run -w 60 "$object:file" -- true
}

use_other_paths() {
	for path in hard mounted; do
		only_if "$reads" cat $path
		write_adds 2 only_if "$writes" sh -c "echo x >>$path"
	done
	only_if "$reads" unshare -m cat ledger.dat
	write_adds 2 only_if "$writes" unshare -m sh -c 'echo x >>ledger.dat'
}

links_mounts_and_namespaces_obey() {
	touch ledger.dat mounted
	ln ledger.dat hard
	bind_new ledger.dat
	mount -o bind ledger.dat mounted
	trap 'umount mounted' EXIT
	in_each_state use_other_paths
}

a_script_opens_what_it_holds() {
	echo old >ledger.dat
	bind_new ledger.dat
	objlock run "$object:file" -- sh -ec '
		echo new >ledger.dat
		/examples/post
		cp ledger.dat copy
		objlock run -k own -- sh -c "echo nested >>ledger.dat"
		objlock cl -c "CALL cat '\''ledger.dat'\''"' >seen
	equal "$(xargs <seen)" "new a new entry nested"
}

run_cases cat_cp_and_the_shell_obey cobol_obeys sqlite_obeys exec_obeys \
	a_running_program_holds_its_lock links_mounts_and_namespaces_obey \
	a_script_opens_what_it_holds
