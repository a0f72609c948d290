# SPDX-License-Identifier: MIT
# shellcheck shell=dash disable=SC2034
# What the tests of the objlock command share.
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh

# counter_is NAME VALUE
counter_is() {
	objlock stats | grep -qx "$1 *$2"
}

# hold NAME ARGUMENT...: "objlock run" in the background, until "let_go NAME".
# Returns once its command runs, with the pids in $runner and $holder.
hold() {
	local name=$1

	shift
	queue "$name" "$@"
	granted "$name"
}

# granted NAME: returns once a queued command runs. The end of another would interrupt a read.
granted() {
	holder=$(cat "$1.started")
}

# queue NAME ARGUMENT...: the same, without waiting for the grant.
queue() {
	local name=$1

	shift
	mkfifo -m 666 "$name.started" "$name.gate"
	# shellcheck disable=SC2016
	objlock run "$@" -- sh -c 'echo $$ >"$0.started"; read -r line <"$0.gate"; eval "$line"' \
		"$name" &
	runner=$!
}

# let_go NAME [LAST-WORDS]: the command ends by running this shell line.
let_go() {
	echo "${2:-}" >"$1.gate"
}

# listed JQ-FILTER SUBCOMMAND ARGUMENT...
listed() {
	local filter=$1

	shift
	objlock "$@" --json | jq -rc "$filter"
}
