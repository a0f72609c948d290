# SPDX-License-Identifier: MIT
# shellcheck shell=dash
# KTAP for test scripts: define a function for each case, then call run_cases.

fail() {
	echo "$*"
	exit 1
}

# equal GOT WANTED
equal() {
	[ "$1" = "$2" ] || fail "got '$1', wanted '$2'"
}

# contains TEXT PART
contains() {
	case $1 in
	*"$2"*) ;;
	*) fail "'$2' is not in: $1" ;;
	esac
}

# exits STATUS COMMAND...: leaves what the command printed in $output.
exits() {
	local wanted=$1 status=0

	shift
	output=$("$@" 2>&1) || status=$?
	[ "$status" = "$wanted" ] || fail "status $status, wanted $wanted, from $*: $output"
}

# await COMMAND...: asks again until it succeeds, for a minute at most.
await() {
	local end=$(($(date +%s) + 60))

	until "$@" >/dev/null 2>&1; do
		[ "$(date +%s)" -lt "$end" ] || fail "never came true: $*"
		sleep 0.02
	done
}

# run_cases FUNCTION...: each runs under set -e in a subshell, in an empty folder.
run_cases() {
	local number=0 failed=0 name folder status

	printf 'KTAP version 1\n1..%d\n' $#
	for name in "$@"; do
		number=$((number + 1))
		folder=$(mktemp -d)
		chmod 1777 "$folder"
		(
			set -e
			cd "$folder"
			"$name"
		) >"$folder.log" 2>&1
		status=$?
		if [ "$status" = 0 ]; then
			echo "ok $number $name"
		else
			sed 's/^/# /' "$folder.log"
			echo "not ok $number $name"
			failed=1
		fi
	done
	return "$failed"
}
