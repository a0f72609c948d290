#!/bin/sh
# SPDX-License-Identifier: MIT
# The installed CLRPFM, CPYF and RTVMBRD.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/called.sh
. /selftests/lib/called.sh

export OBJLOCK_COMMANDS=/usr/libexec/objlock/commands

# new_file NAME LINE...: a file in QGPL, bound to one of that name here.
new_file() {
	local name=$1

	shift
	printf '%s\n' "$@" >"$name"
	objlock cl -c "CRTPF QGPL/$name"
	objlock bind "QGPL/$name" "$name"
	object=QGPL/$name
}

# fails_with ID COMMAND
fails_with() {
	exits 1 objlock cl -c "$2"
	contains "$output" "$1: "
}

clrpfm_clears_under_the_callers_lock_and_no_others() {
	new_file WORK old
	lock shrrd
	fails_with CPF3130 'CLRPFM WORK'
	unlock
	equal "$(cat WORK)" old
	runs 0 <<-'END'
		ALCOBJ ((WORK *FILE *EXCLRD))
		CLRPFM FILE(*LIBL/WORK)
		WRKOBJLCK WORK *FILE
	END
	equal "$(echo "$output" | tr , '\n' | awk '/ DATA / { print $5 }')" '*EXCLRD'
	equal "$(cat WORK)" ''
}

clrpfm_clears_all_members_or_none() {
	new_file MANY first
	objlock cl -c 'ADDPFM MANY LATER'
	fails_with CPF9898 'CLRPFM MANY *ALL'
	contains "$output" 'LATER of QGPL/MANY is not bound'
	echo later >LATER
	objlock bind QGPL/MANY/LATER LATER
	objlock cl -c 'CLRPFM MANY *LAST'
	equal "$(cat MANY LATER)" first
	objlock cl -c 'CLRPFM MANY *ALL'
	equal "$(cat MANY)" ''
	fails_with CPF3141 'CLRPFM MANY ABSENT'
	fails_with CPF3142 'CLRPFM ABSENT'
	fails_with CPF0001 'CLRPFM MANY SPEED(*FAST)'
}

both_the_object_and_the_file_must_allow_it() {
	new_file KEPT kept
	exits 1 su alice -c "OBJLOCK_COMMANDS=$OBJLOCK_COMMANDS objlock cl -c 'CLRPFM KEPT'"
	contains "$output" "CPF3137: $PWD/KEPT: Permission denied"
	chmod 666 KEPT
	objlock cl -c 'GRTOBJAUT KEPT *FILE USER(alice) AUT(*USE)'
	exits 1 su alice -c "OBJLOCK_COMMANDS=$OBJLOCK_COMMANDS objlock cl -c 'CLRPFM KEPT'"
	contains "$output" 'CPF3137: You lack authority'
	equal "$(cat KEPT)" kept
}

cpyf_adds_replaces_creates_and_follows_overrides() {
	new_file SOURCE a b
	new_file TARGET old
	runs 0 <<-'END'
		ALCOBJ ((SOURCE *FILE *EXCL))
		CPYF SOURCE TARGET MBROPT(*ADD)
		CPYF TARGET QGPL/SPARE CRTFILE(*YES)
		OVRDBF INPUT SOURCE
		CPYF FROMFILE(INPUT) TOFILE(TARGET) MBROPT(*REPLACE) FMTOPT(*NOCHK)
		DLCOBJ ((SOURCE *FILE *EXCL))
		WRKOBJLCK *ALL
	END
	equal "$(echo "$output" | grep -c HELD)" 0
	equal "$(cat TARGET QGPL.SPARE.TARGET | tr -d '\n')" aboldab
	object=QGPL/SPARE
	is_guarded QGPL.SPARE.TARGET
}

cpyf_changes_nothing_when_it_refuses() {
	new_file EMPTY
	: >EMPTY
	new_file FROM new
	new_file TO old
	fails_with CPF2817 'CPYF FROM TO'
	fails_with CPF2869 'CPYF EMPTY TO MBROPT(*REPLACE)'
	fails_with CPF2874 'CPYF TO TO MBROPT(*REPLACE)'
	fails_with CPF2802 'CPYF ABSENT TO MBROPT(*ADD)'
	fails_with CPF2861 'CPYF FROM ABSENT MBROPT(*ADD)'
	fails_with CPF0001 'CPYF FROM TO MBROPT(*ADD) NBRRCDS(1)'
	lock shrnup
	fails_with CPF4128 'CPYF FROM TO MBROPT(*ADD)'
	unlock
	equal "$(cat TO)" old
	runs 0 <<-'END'
		CPYF FROM QTEMP/SPARE CRTFILE(*YES)
		MONMSG CPF2817 EXEC(SNDPGMMSG 'not bound')
		CHKOBJ QTEMP/SPARE *FILE
		MONMSG CPF9801 EXEC(SNDPGMMSG 'not left')
	END
	equal "$output" 'not bound,not left,'
	[ ! -e QTEMP.SPARE.FROM ] || fail 'its data was left'
}

rtvmbrd_sets_variables_and_walks_the_members() {
	new_file LISTED one two three
	TZ=UTC touch -d '2026-01-31 23:10:05' LISTED
	objlock cl -c 'ADDPFM LISTED EARLY'
	export TZ=UTC
	runs 0 <<-'END'
		DCL &COUNT *DEC (10 0)
		DCL &SIZE *DEC (15 0)
		DCL &DATE *CHAR 13
		DCL &LIB *CHAR 10
		DCL &MBR *CHAR 10
		RTVMBRD LISTED NBRCURRCD(&COUNT) DTASPCSIZ(&SIZE) CHGDATE(&DATE) RTNLIB(&LIB)
		SNDPGMMSG (%CHAR(&COUNT) *BCAT %CHAR(&SIZE) *BCAT &DATE *BCAT &LIB)
		RTVMBRD &LIB/LISTED MBR(*FIRSTMBR) RTNMBR(&MBR)
		NEXT: SNDPGMMSG &MBR
		RTVMBRD LISTED MBR(&MBR *NEXT) RTNMBR(&MBR)
		MONMSG CPF3049 EXEC(RETURN)
		GOTO NEXT
	END
	equal "$output" '3 14 1260131231005 QGPL,EARLY,LISTED,'
	fails_with CPF9812 'RTVMBRD ABSENT'
	fails_with CPF9815 'RTVMBRD LISTED MBR(ABSENT)'
	printf half >>LISTED
	fails_with CPF9898 'RTVMBRD LISTED NBRCURRCD(0)'
}

run_cases clrpfm_clears_under_the_callers_lock_and_no_others clrpfm_clears_all_members_or_none \
	both_the_object_and_the_file_must_allow_it cpyf_adds_replaces_creates_and_follows_overrides \
	cpyf_changes_nothing_when_it_refuses rtvmbrd_sets_variables_and_walks_the_members
