#!/bin/sh
# SPDX-License-Identifier: MIT
# objlock cl --check.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh

# checks STATUS ARGUMENT...: with the programs here, and the commands in ./commands.
checks() {
	local status=$1

	shift
	exits "$status" env PATH="$PWD:$PATH" OBJLOCK_COMMANDS="$PWD/commands" objlock cl --check "$@"
}

every_obstacle_is_listed_once() {
	cat >many.clp <<-'END'
		PGM &P
		DCL &P *PTR
		DCL &N *DEC
		DCLF ORDERS
		GOTO NOWHERE
		IF (&FIELD = 1) THEN(DO)
		  RCVF
		  CHGVAR &P &N
		ENDDO
		IF (&N = 'x') THEN(DO)
		  ALCOBJ ((A *DTAARA *SOME)) WAIT(X) COLOUR(RED)
		  CLRPFM &FIELD
		ENDDO
		ELSE CALL BOOKING
		ENDDO
		? CPYF
		DOWHILE '1'
		  CALLPRC 'round'
	END
	checks 1 many.clp
	equal "$(echo "$output" | cut -c -56)" "$(cut -c -56 <<-'END'
		many.clp:2: pointers and based variables are not supported
		many.clp:4: DCLF is not supported: it needs a file's description
		many.clp:5: there is no label NOWHERE
		many.clp:7: RCVF is not supported: it needs a file's description
		many.clp:10: a number cannot be compared with characters
		many.clp:11: '*SOME' is not valid for the lock state, which takes
		many.clp:11: 'X' is not valid for WAIT, which takes a whole
		many.clp:11: ALCOBJ has no parameter COLOUR
		many.clp:12: needs the site's command CLRPFM
		many.clp:14: needs the site's program BOOKING
		many.clp:15: ENDDO has no DO
		many.clp:16: prompting is not supported, since it needs a screen
		many.clp:17: DOWHILE has no ENDDO
		many.clp:18: needs the site's procedure round

		1 checked: 0 can run, 0 can with the site's commands and programs

		Missing programs, and how many programs need each:
		     1  BOOKING

		Missing procedures, and how many programs need each:
		     1  round

		Missing commands, and how many programs need each:
		     1  CLRPFM
	END
	)"
}

commands_are_ranked_by_programs() {
	printf '%s\n' 'CPYF A B' 'CPYF B C' 'CPYF C D' 'sbmjob CMD(CALL X)' >a.clp
	printf '%s\n' 'QSYS/SBMJOB' 'COMMIT' >b.clp
	checks 3 a.clp b.clp ./a.clp
	equal "$(echo "$output" | tail -n 3 | xargs)" '2 SBMJOB 1 COMMIT 1 CPYF'

	mkdir commands
	for name in CPYF SBMJOB COMMIT; do
		printf '#!/bin/sh\ntouch ran\n' >commands/$name
		chmod +x commands/$name
	done
	checks 0 a.clp b.clp
	equal "$output" "2 checked: 2 can run, 0 can with the site's commands and programs, 0 cannot"
	[ ! -e ran ] || fail 'it ran a command'
}

calls_are_followed() {
	echo 'CALL MIDDLE' >first.clp
	printf '%s\n' 'CALL FIRST' 'TFRCTL THIRD' >middle.clp
	echo "CALL QLIDLTO ('A         QTEMP' '*PGM' '*' '0' X'00000000')" >third.clp
	checks 0 first.clp
	contains "$output" '3 checked: 3 can run'
	echo 'CLRPFM A' >third.clp
	checks 3 first.clp
	contains "$output" "first.clp: leads to a program that needs the site's"
	echo 'DCLF A' >third.clp
	checks 1 first.clp
	contains "$output" "$PWD/third.clp:1: DCLF is not supported"
	contains "$output" '3 cannot'
}

what_only_the_run_will_show_is_the_sites() {
	printf '%s\n' 'DCL &A *CHAR 10' 'CALL &A' 'CALL QCMDEXC (&A 10)' >late.clp
	checks 3 late.clp
	contains "$output" "late.clp:2: needs the site's program that a variable names: CALL &A"
	contains "$output" 'late.clp:3: the command for QCMDEXC is in a variable'
	echo "CALL QCMDEXC ('CRTLIB PAY and the rest' 10)" | checks 0 -
	echo "CALL QCMDEXC ('CLRPFM A' 8)" | checks 3 -
	echo "CALL QCMDEXC ('CRTLIB COLOUR(RED)' 18)" | checks 1 -
}

an_api_is_checked_for_its_number_of_parameters() {
	echo "CALL QMHRSNEM (' ' X'00000000')" | checks 0 -
	echo "CALL QMHRSNEM (' ' X'00000000' A X'00000001' RSNM0100)" >optional.clp
	checks 1 optional.clp
	contains "$output" 'optional.clp:1: QMHRSNEM is not supported with this number'
	echo "CALL QCMDEXC 'CRTLIB PAY'" | checks 1 -
	echo 'CALLPRC QCMDEXC' | checks 1 -
}

json_has_it_all() {
	printf '%s\n' 'CPYF A B' 'CALL BOOKING' "$(printf '\033"')" >a.clp
	checks 1 --json a.clp absent.clp
	equal "$(echo "$output" | tr -d ' \n')" "$(tr -d ' \n' <<-'END'
		{"files": [{"file": "a.clp", "called": false, "verdict": "cannot_run", "obstacles": [
		{"line": 1, "kind": "command", "name": "CPYF", "text": "needs the site's command CPYF"},
		{"line": 2, "kind": "program", "name": "BOOKING", "text": "needs the site's program BOOKING"},
		{"line": 3, "kind": "source", "name": null,
		 "text": "\u001b\" is not a supported command"}]},
		{"file": "absent.clp", "called": false, "verdict": "cannot_run", "obstacles": [
		{"line": null, "kind": "source", "name": null,
		 "text": "the source cannot be read: No such file or directory"}]}],
		"missing_programs": [{"name": "BOOKING", "programs": 1}], "missing_procedures": [],
		"missing_commands": [{"name": "CPYF", "programs": 1}]}
	END
	)"
	checks 1 a.clp
	contains "$output" 'a.clp:3: \x1b" is not'
}

it_needs_no_device() {
	printf '%s\n' 'ALCOBJ ((A *DTAARA *EXCL))' "IF %SWITCH(XXXXXXX1) (CHGVAR %SST(*LDA 1 1) 'x')" \
		>locks.clp
	chmod 600 /dev/objlock
	su alice -c 'objlock cl --check locks.clp' >log 2>&1 || echo failed >>log
	chmod 666 /dev/objlock
	equal "$(cut -d, -f1 log)" '1 checked: 1 can run'
}

usage_errors() {
	checks 64
	checks 64 -c RETURN
	exits 64 objlock cl --json a.clp
}

run_cases an_api_is_checked_for_its_number_of_parameters \
	every_obstacle_is_listed_once commands_are_ranked_by_programs calls_are_followed \
	what_only_the_run_will_show_is_the_sites json_has_it_all it_needs_no_device usage_errors
