#!/bin/sh
# SPDX-License-Identifier: MIT
# One CL program calls another.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

# write FILE LINE...
write() {
	local file=$1

	shift
	printf '%s\n' "$@" >"$file"
}

# script FILE LINE...
script() {
	local file=$1

	shift
	write "$file" '#!/usr/bin/objlock cl' "$@"
	chmod +x "$file"
}

a_callee_says_that_it_has_no_lock() {
	script trygate 'PGM PARM(&FAILED)' 'DCL &FAILED *CHAR 1' \
		'ALCOBJ OBJ((QTEMP/GATE *DTAARA *EXCL)) WAIT(0)' \
		"MONMSG (CPF1002 CPF1085) EXEC(CHGVAR &FAILED 'Y')"
	gives 0 'Y|N' <<-'END'
		DCL &FAILED *CHAR 1 'N'
		CALL TRYGATE (&FAILED)
		SNDPGMMSG &FAILED
		CRTDTAARA QTEMP/GATE *CHAR 1
		CHGVAR &FAILED 'N'
		CALL TRYGATE &FAILED
		SNDPGMMSG &FAILED
	END
}

a_callee_is_in_the_same_thread() {
	objlock cl -c 'CRTDTAARA THREADS'
	write inner.clp 'ALCOBJ ((THREADS *DTAARA *EXCL)) 0 SCOPE(*THREAD)'
	write outer.clp 'ALCOBJ ((THREADS *DTAARA *EXCL)) 0 SCOPE(*THREAD)' 'CALL INNER' \
		'WRKOBJLCK THREADS *DTAARA'
	exits 0 env PATH="$PWD:$PATH" objlock cl outer.clp
	equal "$(echo "$output" | awk 'NR > 1 { print $9 }')" 2
}

parameters_are_the_callers_storage() {
	write twice.clp 'PGM (&A &B &N)' 'DCL &A *CHAR 2' 'DCL &B *CHAR 4' 'DCL &N *DEC (5 2)' \
		'DCL &END *CHAR 2 STG(*DEFINED) DEFVAR(&B 3)' "CHGVAR &A 'xy'" 'SNDPGMMSG &B' \
		"CHGVAR &END 'z'" 'CHGVAR &N (&N * 2)'
	write relay.clp 'PGM (&A &N)' 'DCL &A *CHAR 6' 'DCL &N *DEC (5 2)' 'CALL TWICE (&A &A &N)'
	gives 0 'xycd|xyz ef 2.50' <<-'END'
		DCL &TEXT *CHAR 6 'abcdef'
		DCL &N *DEC (5 2) 1.25
		CALL RELAY (&TEXT &N)
		SNDPGMMSG (&TEXT |> %CHAR(&N))
	END
}

a_callee_cannot_run_over_its_argument() {
	write long.clp 'PGM (&A &N)' 'DCL &A *CHAR 100' 'DCL &N *DEC (9 2)' \
		"SNDPGMMSG (%TRIM(&A) |> %CHAR(&N))" "CHGVAR &A 'overflowing'" 'CHGVAR &N (&N + 1)'
	gives 0 'ab 7.00|over safe 8' <<-'END'
		DCL &ALL *CHAR 9 'ab   safe'
		DCL &SHORT *CHAR 4 STG(*DEFINED) DEFVAR(&ALL)
		DCL &N *INT 2 7
		CALL LONG (&SHORT &N)
		SNDPGMMSG (&ALL |> %CHAR(&N))
	END
}

constants_are_passed_as_on_ibm_i() {
	write show.clp 'PGM (&C &N &P)' 'DCL &C *CHAR 32' 'DCL &N *DEC (15 5)' 'DCL &P *DEC (3 1)' \
		"SNDPGMMSG (&C |< '.' |> %CHAR(&N) |> %CHAR(&P))" "CHGVAR &C 'changed'"
	gives 0 'WORD. -1.50000 12.3|bc. 6.00000 4.5|abc|not packed' <<-'END'
		DCL &C *CHAR 3 'abc'
		CALL SHOW (word -1.5 X'123F')
		CALL PGM(QGPL/SHOW) PARM((%SST(&C 2 2)) (2 * 3) (4.5 (*DEC 3 1)))
		SNDPGMMSG &C
		CALL SHOW ('a' 1 'no')
		MONMSG MCH1202 EXEC(SNDPGMMSG 'not packed')
	END
}

a_script_gets_its_arguments_converted() {
	script old 'PGM (&NUMBER &TEXT)' 'DCL &NUMBER *DEC (5 1)' 'DCL &TEXT *CHAR 6' \
		'SNDPGMMSG (%CHAR(&NUMBER) |> &TEXT)' 'CHGVAR &NUMBER 3' "CHGVAR &TEXT 'word'"
	gives 0 '12.0 7|42.0 1.50|003.0 1.50|OLK0301|too long' <<-'END'
		DCL &C *CHAR 5 '42'
		DCL &N *DEC (3 2) 1.5
		DCL &ID *CHAR 7
		CALL OLD ('12' 7)
		CALL OLD (&C &N)
		SNDPGMMSG (&C |> %CHAR(&N))
		RCVMSG MSGTYPE(*DIAG) MSGID(&ID)
		SNDPGMMSG &ID
		CALL OLD (1 'seven77')
		MONMSG CPF9898 EXEC(SNDPGMMSG 'too long')
	END
}

an_escape_reaches_the_callers_monitor() {
	write giveup.clp 'PGM &DONE' 'DCL &DONE *CHAR 4' "CHGVAR &DONE 'half'" \
		"SNDPGMMSG MSGID(CPF1002) MSGF(QCPFMSG) MSGDTA('GATE') MSGTYPE(*ESCAPE)"
	write careless.clp 'CHKOBJ ABSENT *PGM' "SNDPGMMSG 'went on'"
	write middle.clp 'CALL CARELESS'
	gives 1 "half|missing|main.clp:7: $PWD/careless.clp:1: CPF9801: There is no *LIBL/ABSENT *PGM." \
		<<-'END'
		DCL &DONE *CHAR 4
		CALL GIVEUP &DONE
		MONMSG CPF9898 EXEC(SNDPGMMSG 'wrong')
		MONMSG CPF1002 'GATE' EXEC(SNDPGMMSG &DONE)
		CALL MIDDLE
		MONMSG CPF9801 EXEC(SNDPGMMSG 'missing')
		CALL MIDDLE
	END
}

a_scripts_escape_is_also_cpf9898() {
	script giveup "SNDPGMMSG MSGID(CPF1002) MSGF(QCPFMSG) MSGDTA('GATE') MSGTYPE(*ESCAPE)"
	gives 0 'busy|as before' <<-'END'
		MONMSG CPF0000 EXEC(RETURN)
		CALL GIVEUP
		MONMSG CPF9898 EXEC(SNDPGMMSG 'wrong')
		MONMSG CPF1002 EXEC(SNDPGMMSG 'busy')
		CALL GIVEUP
		MONMSG CPF9898 EXEC(SNDPGMMSG 'as before')
	END
	exits 1 env PATH="$PWD:$PATH" objlock cl -c 'CALL GIVEUP'
	contains "$output" "CPF9898: $PWD/giveup ended with CPF1002: GATE"
}

where_a_program_is_found() {
	mkdir aside
	for file in a.clp B.CLP c.clle D.clle e.clp aside/f.clp; do
		write $file "SNDPGMMSG '$file'"
	done
	write e '#!/bin/sh' 'echo executable'
	chmod +x e
	gives 0 'a.clp|B.CLP|c.clle|D.clle|executable|aside/f.clp|no path|none' <<-'END'
		DCL &NAME *CHAR 20 'D'
		CALL A
		CALL 'b'
		CALL *LIBL/C
		CALL &NAME
		CALL E
		CALL 'aside/f.clp'
		CHGVAR &NAME 'aside/f.clp'
		CALL &NAME
		MONMSG CPF0001 EXEC(SNDPGMMSG 'no path')
		CALL F
		MONMSG CPF0001 EXEC(SNDPGMMSG 'none')
	END
}

a_callee_is_checked_before_it_starts() {
	write lacking.clp "SNDPGMMSG 'started'" 'CLRPFM ORDERS'
	write one.clp 'PGM &A' 'DCL &A *CHAR 1'
	echo 'CALL LACKING' >main.clp
	exits 1 env PATH="$PWD:$PATH" objlock cl main.clp
	contains "$output" 'lacking.clp:2: CPF0001: Cannot run the program: CLRPFM is not a supported'
	case $output in *started*) fail 'it started' ;; esac
	exits 1 env PATH="$PWD:$PATH" objlock cl -c 'CALL ONE (A B)'
	contains "$output" 'CPD0172: Wrong parameters: the program takes 1, and got 2.'
}

parameters_can_be_left_out() {
	write some.clle 'PGM (&A &B)' 'DCL &A *CHAR 1' 'DCL &B *CHAR 1' \
		'SNDPGMMSG (%CHAR(%PARMS()) |> &B)' "MONMSG MCH3601 EXEC(SNDPGMMSG 'no second')"
	gives 0 '2 b|no second|no second|2 c' <<-'END'
		CALL SOME ('a' 'b')
		CALL SOME 'a'
		CALLPRC SOME ('a' *OMIT)
		CALLPRC PRC('some') PARM(('a' *BYREF) 'c') RTNVAL(*NONE)
	END
	PATH=$PWD:$PATH refuses 'CALLPRC SOME RTNVAL(&N)' 'SOME is CL, so it has no RTNVAL'
	refuses 'CALLPRC OTHER RTNVAL(&C)' 'RTNVAL can receive only an integer or one character'
	refuses 'CALLPRC OTHER ((&C *BYVAL))' 'only an integer or one character can be passed'
}

recursion_has_a_limit() {
	write fact.clp 'PGM (&N &RESULT)' 'DCL &N *INT' 'DCL &RESULT *DEC 15' 'DCL &LESS *INT' \
		'CHGVAR &LESS (&N - 1)' 'IF (&N > 1) THEN(CALL FACT (&LESS &RESULT))' \
		'CHGVAR &RESULT (&RESULT * (&LESS + 1))'
	write down.clp 'PGM &DEPTH' 'DCL &DEPTH *INT' 'CHGVAR &DEPTH (&DEPTH + 1)' 'CALL DOWN &DEPTH'
	write round.clp "CALL QCMDEXC ('CALL ROUND' 10)"
	gives 0 '3628800|200|stopped' <<-'END'
		DCL &N *INT 4 10
		DCL &RESULT *DEC 15 1
		DCL &DEPTH *INT 4 1
		CALL FACT (&N &RESULT)
		SNDPGMMSG %CHAR(&RESULT)
		CALL DOWN &DEPTH
		MONMSG MCH4429 EXEC(SNDPGMMSG %CHAR(&DEPTH))
		CALL ROUND
		MONMSG MCH4429 EXEC(SNDPGMMSG 'stopped')
	END
}

tfrctl_does_not_come_back() {
	write tick.clp 'PGM &N' 'DCL &N *DEC 5' 'MONMSG CPF0000' 'CHGVAR &N (&N + 1)' \
		'TFRCTL TOCK &N' "SNDPGMMSG 'came back'"
	write tock.clp 'PGM &N' 'DCL &N *DEC 5' 'IF (&N < 300) THEN(TFRCTL PGM(TICK) PARM(&N))' \
		"SNDPGMMSG MSGID(USR0001) MSGF(OWN) MSGTYPE(*ESCAPE)"
	gives 0 '300|absent|last' <<-'END'
		DCL &N *INT
		CALL TICK &N
		MONMSG USR0001 EXEC(SNDPGMMSG %CHAR(&N))
		TFRCTL ABSENT
		MONMSG CPF0001 EXEC(SNDPGMMSG 'absent')
		SNDPGMMSG 'last'
		TFRCTL 'true'
		SNDPGMMSG 'came back'
	END
	refuses 'TFRCTL TICK &N' "TFRCTL cannot pass &N, which is not in PGM's PARM"
}

no_monitor_hides_a_callees_lack_of_the_device() {
	write locks.clp 'ALCOBJ ((QGPL *LIB *SHRRD))'
	write main.clp 'MONMSG CPF0000' 'CALL LOCKS' "SNDPGMMSG 'under the lock'"
	chmod 600 /dev/objlock
	su alice -c "PATH=$PWD:\$PATH objlock cl main.clp" >log 2>&1 || echo failed >>log
	chmod 666 /dev/objlock
	contains "$(cat log)" 'usermod -aG objlock'
	equal "$(tail -n 1 log)" failed
}

qcmdexc_takes_any_number_for_its_length() {
	write qcmdexc '#!/bin/sh' 'echo instead'
	chmod +x qcmdexc
	gives 0 'AB|ABC|ABCD|A|AB' <<-'END'
		DCL &COMMAND *CHAR 20 'SNDPGMMSG ABCDEF'
		DCL &SHORT *DEC 3 12
		DCL &WHOLE *DEC 15 13
		DCL &INTEGER *INT 2 14
		CALL QCMDEXC (&COMMAND &SHORT)
		CALL QCMDEXC (&COMMAND &WHOLE)
		CALL QCMDEXC (&COMMAND &INTEGER)
		CALL QCMDEXC (&COMMAND X'000000001100000F')
		CALL QCMDEXC (&COMMAND 12 IGC)
	END
}

run_cases qcmdexc_takes_any_number_for_its_length \
	a_callee_says_that_it_has_no_lock a_callee_is_in_the_same_thread \
	parameters_are_the_callers_storage a_callee_cannot_run_over_its_argument \
	constants_are_passed_as_on_ibm_i a_script_gets_its_arguments_converted \
	an_escape_reaches_the_callers_monitor a_scripts_escape_is_also_cpf9898 \
	where_a_program_is_found a_callee_is_checked_before_it_starts parameters_can_be_left_out \
	recursion_has_a_limit tfrctl_does_not_come_back no_monitor_hides_a_callees_lack_of_the_device
