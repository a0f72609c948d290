# SPDX-License-Identifier: MIT
# shellcheck shell=dash disable=SC2154
# What the tests of CL's calls to other languages share.
# shellcheck source=selftests/lib/bound.sh
. /selftests/lib/bound.sh

# script NAME TEXT: an executable that is both a program and a site's command.
script() {
	printf '#!/bin/sh\n%s\n' "$2" >"$1"
	chmod +x "$1"
	export PATH="$PWD:$PATH" OBJLOCK_COMMANDS="$PWD"
}

# replies NAME LINE...: one that only replies.
replies() {
	local name=$1

	shift
	printf '%s\n' "$@" >"$name.reply"
	script "$name" "cat $PWD/$name.reply >>\"\$OBJLOCK_REPLY\""
}

# runs STATUS [PARAMETER...]: the CL on standard input. Its lines of output end with commas.
runs() {
	local status=$1

	shift
	cat >test.clp
	exits "$status" objlock cl test.clp "$@"
	output=$(printf '%s\n' "$output" | sed 's/ *$//' | tr '\n' ,)
}
