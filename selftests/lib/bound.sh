# SPDX-License-Identifier: MIT
# shellcheck shell=dash
# What the tests of bound files share.
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

busy="Device or resource busy"

# new_object [WAITFILE]: makes a file with one member, and leaves its name in $object.
new_object() {
	object=QGPL/F$(sh -c 'echo $$')
	objlock cl -c "CRTPF $object WAITFILE(${1:-*IMMED})"
}

# bind_new PATH [WAITFILE]
bind_new() {
	new_object "${2:-}"
	objlock bind "$object" "$1"
}

# binding JQ-FILTER: about the binding of $object.
binding() {
	listed ".[] | select(\"\\(.library)/\\(.object)\" == \"$object\") | .binding // empty | $1" objects
}

# lock STATE: another job holds $object, until "unlock".
lock() {
	hold locker "$object:file:$1"
	locker=$runner
}

unlock() {
	let_go locker
	wait "$locker"
	rm locker.started locker.gate
}

# is_refused COMMAND...: it fails, because an open did.
is_refused() {
	local said

	! said=$("$@" 2>&1) || fail "not refused: $*"
	contains "$said" "$busy"
}

# is_guarded PATH: by $object.
is_guarded() {
	lock excl
	is_refused cat "$1"
	unlock
	cat "$1" >/dev/null
}
