# SPDX-License-Identifier: MIT
# shellcheck shell=dash disable=SC2154
# Running a CL program in the current folder, which is also where it finds those that it calls.

# gives STATUS OUTPUT: runs the program on standard input, whose lines of output are joined by |.
gives() {
	cat >main.clp
	exits "$1" env PATH="$PWD:$PATH" timeout 30 objlock cl main.clp </dev/null
	equal "$(echo "$output" | tr '\n' '|')" "$2|"
}

# refuses COMMAND REASON: a program with it does not start. &C and &N are declared.
refuses() {
	printf '%s\n' 'DCL &C *CHAR 3' 'DCL &N *DEC 5' "SNDPGMMSG 'started'" "$1" >bad.clp
	exits 1 objlock cl bad.clp
	contains "$output" "$2"
	case $output in *started*) fail "it started: $output" ;; esac
}
