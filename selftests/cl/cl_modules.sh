#!/bin/sh
# SPDX-License-Identifier: MIT
# CL calls our own APIs, C functions and COBOL programs, in its own process.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/called.sh
. /selftests/lib/called.sh

called=/selftests/called
export OBJLOCK_MODULES=$called:$called/procedures.so

an_api_fails_by_its_error_code_or_by_an_escape() {
	runs 0 <<-'END'
		DCL &NONE *INT 4 0
		DCL &ERROR *CHAR 64 X'00000040'
		DCL &SHORT *CHAR 16 X'00000040'
		CRTDTAARA QTEMP/GATE *CHAR 1
		CALL QSYS/QLIDLTO ('GATE      QTEMP' '*DTAARA' '*' '0' &SHORT)
		MONMSG CPF3CF1 EXEC(SNDPGMMSG 'too short')
		CALL QLIDLTO ('GATE      QTEMP' '*DTAARA' '*' '0' &NONE)
		CALL QLIDLTO ('GATE      QTEMP' '*DTAARA' '*' '0' &NONE)
		MONMSG CPF2105 'GATE' EXEC(SNDPGMMSG 'gone')
		CALL QLIDLTO ('GATE      QTEMP' '*DTAARA' '*' '0' &ERROR)
		SNDPGMMSG (%CHAR(%BIN(&ERROR 5 4)) *BCAT %SST(&ERROR 9 7) *BCAT %SST(&ERROR 17 20))
		CALLPRC 'objlock_cl' ('CHKOBJ ABSENT *PGM' *OMIT)
		MONMSG CPF9801 EXEC(SNDPGMMSG 'no code')
	END
	equal "$output" 'too short,gone,43 CPF2105 GATE      QTEMP,no code,'
	exits 1 objlock cl -c 'CALL OBJLOCK_SYNC_REGISTRY'
	contains "$output" service
	exits 1 objlock cl -c "CALL QLIDLTO ('GATE      QTEMP' '*DTAARA')"
	contains "$output" 'QLIDLTO takes at least 5, and got 2'
	exits 1 objlock cl -c "CALL QLIDLTO ('GATE      QTEMP' 7 '*' '0' X'00000000')"
	contains "$output" 'needs characters for parameter 2'
}

cl_can_lock_a_record() {
	objlock cl -c 'CRTPF QGPL/PARTS WAITRCD(*IMMED)'
	runs 0 <<-'END'
		DCL &PART *CHAR 68 'PARTS     QGPL                *UPDATE'
		CHGVAR %SST(&PART 57 12) X'010000000000000100000000'
		CALL OBJLOCK_LOCK_RECORD &PART
		WRKOBJLCK QGPL/PARTS *FILE
		CALL OBJLOCK_UNLOCK_RECORD &PART
		WRKOBJLCK QGPL/PARTS *FILE
	END
	equal "$(echo "$output" | tr , '\n' | grep -c 'UPDATE.*KEY')" 1
}

an_executable_still_comes_before_an_api() {
	script qlidlto 'echo "mine $1"'
	exits 0 objlock cl -c 'CALL QLIDLTO A'
	equal "$output" 'mine A'
}

c_answers_through_its_parameters() {
	ln -s $called/procedures.so answer.so
	OBJLOCK_MODULES=$PWD
	runs 0 <<-'END'
		DCL &TEXT *CHAR 10 'from CL'
		DCL &AMOUNT *DEC (5 2) -123.45
		DCL &NUMBER *INT 4 70000
		DCL &SMALL *INT 2 255
		CALL LIB/ANSWER (&TEXT &AMOUNT &NUMBER &SMALL &SMALL)
		SNDPGMMSG (&TEXT *BCAT %CHAR(&AMOUNT) *BCAT %CHAR(&NUMBER) *BCAT %CHAR(&SMALL))
	END
	equal "$output" 'from CL   |12345d|70000|255|1,from C -1.50 -140000 256,'
}

a_procedure_takes_values_and_returns_one() {
	runs 1 <<-'END'
		DCL &SMALL *INT 2 -3
		DCL &RESULT *INT 4
		DCL &BYTES *CHAR 4
		DCL &DIGIT *DEC 1
		DCL &HALF *DEC (2 1) 0.5
		CALLPRC 'weigh' ((100000 *BYVAL) (&SMALL *BYVAL) ('x' *BYVAL) 'a b' *OMIT) +
		  RTNVAL(&RESULT)
		CALLPRC 'count_calls' RTNVAL(&DIGIT)
		CALLPRC 'count_calls' RTNVAL(%BIN(&BYTES))
		SNDPGMMSG (%CHAR(&RESULT) *BCAT %CHAR(&DIGIT) *BCAT %CHAR(%BIN(&BYTES)))
		CALLPRC 'weigh' ((&HALF *BYVAL))
	END
	contains "$output" '100000|-3|x|a b|omitted,-300000 1 2,'
	contains "$output" 'weigh can be given only an integer or one character by value'
}

only_what_the_site_listed_can_be_reached() {
	ln -s $called/procedures.so puts.so
	ln -s $called/procedures.so show_log.so
	echo 'no object' >broken.so
	exits 1 env OBJLOCK_MODULES=: objlock cl -c 'CALL SHOW_LOG'
	contains "$output" CPD0170
	exits 1 objlock cl -c 'CALL LEAVE'
	contains "$output" CPD0170
	echo "CALLPRC 'puts' 'libc'" >libc.clp
	exits 1 objlock cl libc.clp
	contains "$output" OLK0402
	OBJLOCK_MODULES=$PWD
	exits 1 objlock cl -c "CALL PUTS 'libc'"
	contains "$output" 'it has no function PUTS'
	exits 1 objlock cl -c 'CALL BROKEN'
	contains "$output" "CPF0001: Cannot run $PWD/broken.so: "
	runs 1 "../${PWD##*/}/show_log" <<-'END'
		PGM &NAME
		DCL &NAME *CHAR 50
		CALL &NAME
	END
	contains "$output" CPD0170
}

check_knows_what_is_there() {
	printf '%s\n' 'CALL TALLY' "CALLPRC 'weigh'" "CALL QLIDLTO (A B C D X'00000000')" >all.clp
	exits 0 objlock cl --check all.clp
	exits 3 env OBJLOCK_MODULES= objlock cl --check all.clp
	contains "$output" TALLY
	contains "$output" weigh
}

a_module_shares_the_job_its_log_and_its_exceptions() {
	runs 0 <<-'END'
		CHKOBJ NOLIB/A *PGM
		MONMSG CPF9810
		CALLPRC 'execute' 'CRTDTAARA QTEMP/MADE *CHAR 1'
		CHKOBJ QTEMP/MADE *DTAARA
		CALLPRC 'execute' 'CHKOBJ ABSENT *PGM'
		MONMSG CPF9801 EXEC(CALLPRC 'show_log')
		CALLPRC 'execute' 'SNDPGMMSG MSGID(USR0001) MSGDTA(WHY) MSGTYPE(*ESCAPE)'
		MONMSG USR0001 WHY EXEC(SNDPGMMSG 'its own')
		CALLPRC 'set_handler'
		CALLPRC 'execute' 'CHKOBJ ABSENT *PGM'
		CALL QLIDLTO ('ABSENT    QTEMP' '*PGM' '*' '0' X'00000000')
		MONMSG CPF2105 EXEC(SNDPGMMSG 'still ours')
	END
	equal "$output" 'went on,CPF9810,CPF9801,,its own,handled CPF9801,went on,still ours,'
}

an_exit_does_not_pass_for_success() {
	echo "CALLPRC 'leave'" >leave.clp
	exits 1 objlock cl leave.clp
	contains "$output" "OLK0404: $called/procedures.so ended the process"
}

cobol_answers_and_keeps_its_storage_until_it_stops() {
	runs 0 <<-'END'
		DCL &AMOUNT *DEC (7 2) 10.10
		DCL &CALLS *INT 4
		CALL TALLY ('BACK' &AMOUNT &CALLS)
		CALL TALLY ('STOP' &AMOUNT &CALLS)
		SNDPGMMSG (%CHAR(&AMOUNT) *BCAT %CHAR(&CALLS))
		CALL TALLY 'BACK'
		CALL TALLY 'FAIL'
		MONMSG CPF9801 EXEC(SNDPGMMSG 'exception')
		CALL TALLY 'WRONG'
		MONMSG OLK0401 EXEC(SNDPGMMSG 'run time')
		CALL TALLY 'BACK'
		RCLRSC
		CALL TALLY 'BACK'
	END
	equal "${output%%libcob:*}" '22.72 2,call 0001,call 0002,exception,call 0001,'
	equal "${output##*,run time}" ',call 0001,call 0001,'
}

cobol_files_are_closed_when_the_run_unit_ends() {
	touch notes
	bind_new notes
	script holders "objlock ls $object | grep -c OPEN; cat notes"
	runs 0 <<-'END'
		CALL TALLY 'OPEN'
		CALL HOLDERS
		RCLRSC
		CALL HOLDERS
		CALL TALLY 'OPEN'
	END
	contains "$output" 'call 0001,1,'
	contains "$output" '0,noted,call 0001,'
	equal "$(cat notes)" noted
}

many_run_units_follow_each_other() {
	runs 0 <<-'END'
		DCL &ROUND *INT
		DCL &AMOUNT *DEC (7 2)
		DCL &CALLS *INT
		DOFOR &ROUND 1 100
		  CALL TALLY ('STOP' &AMOUNT &CALLS)
		ENDDO
		SNDPGMMSG %CHAR(&CALLS)
	END
	equal "$output" 1,
}

under_a_cobol_main_program_the_run_unit_is_not_ours() {
	printf '%s\n' "CALL TALLY 'FAIL'" 'MONMSG CPF9801' RCLRSC >guarded.clp
	exits 0 env PATH="$PWD" $called/main "CALL TALLY 'BACK'" 'CALL GUARDED' "CALL TALLY 'BACK'"
	equal "$(echo "$output" | tr '\n' ,)" 'call 0001,call 0002,call 0003,main ends,'
	exits 1 $called/main "CALL TALLY 'STOP'"
	contains "$output" OLK0404
}

run_cases an_api_fails_by_its_error_code_or_by_an_escape cl_can_lock_a_record \
	an_executable_still_comes_before_an_api c_answers_through_its_parameters \
	a_procedure_takes_values_and_returns_one only_what_the_site_listed_can_be_reached \
	check_knows_what_is_there a_module_shares_the_job_its_log_and_its_exceptions \
	an_exit_does_not_pass_for_success cobol_answers_and_keeps_its_storage_until_it_stops \
	cobol_files_are_closed_when_the_run_unit_ends many_run_units_follow_each_other \
	under_a_cobol_main_program_the_run_unit_is_not_ours
