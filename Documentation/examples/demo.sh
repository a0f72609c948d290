#!/bin/sh
# SPDX-License-Identifier: MIT
# Real jobs contending for real locks. "make demo" runs this in a guest.
set -eu

scene() {
	printf '\n== %s\n' "$*"
}

# show STATUS LINE: prints a command line, runs it, and stops if it ends otherwise.
show() {
	printf '$ %s\n' "$2"
	status=0
	eval "$2" 2>&1 || status=$?
	[ "$status" = 0 ] || echo "(exit status $status)"
	[ "$status" = "$1" ] || exit 1
}

# until_listed COUNT PATTERN: the module says when the jobs have got that far.
until_listed() {
	tries=0
	until [ "$(objlock ls DEMO | grep -c "$2")" = "$1" ]; do
		tries=$((tries + 1))
		[ "$tries" -lt 600 ] || { echo "gave up waiting for $1 of '$2'"; exit 1; }
		sleep 0.05
	done
}

scene "Objects are names in libraries"
show 0 "objlock cl -c 'CRTLIB DEMO'"
show 0 "objlock cl -c 'CRTPF DEMO/LEDGER'"
show 0 "objlock cl -c 'CRTDTAARA DEMO/RATES TYPE(*DEC)'"

scene "Readers share"
show 0 "objlock run DEMO/LEDGER:file:shrrd -- sleep 600 &"
first=$!
show 0 "objlock run DEMO/LEDGER:file:shrrd -- sleep 600 &"
second=$!
until_listed 2 'HELD.* sleep '
show 0 "objlock ls DEMO"

scene "A writer is refused, and told who holds the lock"
show 1 "objlock cl -c 'ALCOBJ OBJ((DEMO/LEDGER *FILE *EXCL)) WAIT(0)'"
show 0 "kill $first $second"
wait

scene "A waiter is granted when the holder is killed, and knows it"
show 0 "objlock run DEMO/RATES -- sleep 600 &"
until_listed 1 'HELD.* sleep '
holder=$(objlock ls DEMO | awk '/HELD/ { print $7 }')
show 0 "objlock run -q DEMO/RATES -- sh -c 'echo granted; env | grep ^OBJLOCK_' &"
until_listed 1 WAIT
show 0 "objlock why"
show 0 "kill -9 $holder"
wait

scene "A lock space outlives its process"
show 0 "objlock cl - <<END
CRTLCKSPC NIGHTLY
ATTLCKSPC NIGHTLY
ALCOBJ ((DEMO/LEDGER *FILE *EXCL)) SCOPE(*LCKSPC)
END"
show 0 "objlock ls DEMO"
show 75 "objlock run -n DEMO/LEDGER:file -- true"
show 0 "objlock free NIGHTLY"
show 0 "objlock run -n DEMO/LEDGER:file -- echo granted"

scene "A bound file keeps out programs that know nothing of locks"
cd "$(mktemp -d)"
echo "opening balance" >ledger.dat
mkfifo gate
show 0 "objlock bind DEMO/LEDGER ledger.dat"
show 0 "objlock cl - <<END &
ALCOBJ ((DEMO/LEDGER *FILE *EXCL))
CALL cat 'gate'
END"
until_listed 1 HELD
show 1 "/examples/post"
show 1 "cp ledger.dat copy.dat"
: >gate
wait
show 0 "/examples/post && cp ledger.dat copy.dat && cat copy.dat"

scene "An open file keeps out ALCOBJ"
show 0 "tail -f -n 0 ledger.dat &"
reader=$!
until_listed 1 'HELD.* tail '
show 1 "objlock cl -c 'ALCOBJ OBJ((DEMO/LEDGER *FILE *EXCL)) WAIT(0)'"
show 0 "kill $reader"
wait

scene "A deadlock is named at once"
# The gate holds the first job back until the second waits for the ledger.
gate=$(mktemp -u)
mkfifo "$gate"
show 0 "objlock cl - <<END &
ALCOBJ ((DEMO/LEDGER *FILE *EXCL))
CALL cat '$gate'
ALCOBJ ((DEMO/RATES *DTAARA *EXCL)) WAIT(600)
SNDPGMMSG 'The first job has both locks.'
END"
until_listed 1 HELD
{ until_listed 1 WAIT && : >"$gate"; } &
show 0 "objlock cl - <<END &
ALCOBJ ((DEMO/RATES *DTAARA *EXCL))
ALCOBJ ((DEMO/LEDGER *FILE *EXCL)) WAIT(600)
SNDPGMMSG 'The second job has both locks.'
END"
wait
rm "$gate"

scene "Tidying up"
show 0 "objlock cl -c 'DLTLCKSPC NIGHTLY'"
show 0 "objlock cl -c 'DLTLIB DEMO'"
show 0 "objlock stats | grep -E 'locks|abandon'"
