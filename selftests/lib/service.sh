# SPDX-License-Identifier: MIT
# shellcheck shell=dash
# Running the service in a test case, with its state in the case's folder.
# shellcheck source=selftests/lib/command.sh
. /selftests/lib/command.sh

launch() {
	STATE_DIRECTORY=$PWD/state RUNTIME_DIRECTORY=$PWD/run /usr/libexec/objlock/objlockd 2>>log &
	service=$!
	trap 'kill -KILL $service 2>/dev/null || true; wait; cat log' EXIT
}

start() {
	launch
	await counter_is store running
}

# stop [SIGNAL]: returns its exit status.
stop() {
	kill "-${1:-TERM}" "$service"
	wait "$service"
}

crash() {
	! stop KILL
}

reload() {
	await rmmod objlock
	/selftests/suite --load
}

# What a power cut leaves, but for what the disk would lose.
reboot() {
	crash
	reload
	start
}

cl() {
	printf '%s\n' "$@" | objlock cl -
}
