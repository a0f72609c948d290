#!/bin/sh
# SPDX-License-Identifier: MIT
# CL's loops, SELECT and subroutines.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

while_tests_first_and_until_last() {
	gives 0 '1|2|once|4' <<-'END'
		DCL &I *INT
		DOWHILE (&I < 2)
		  CHGVAR &I (&I + 1)
		  SNDPGMMSG %CHAR(&I)
		ENDDO
		DOWHILE('0')
		  SNDPGMMSG 'never'
		ENDDO
		DOUNTIL COND('1')
		  SNDPGMMSG 'once'
		ENDDO
		DOUNTIL (&I >= 4)
		  CHGVAR &I (&I + 1)
		  ITERATE
		  SNDPGMMSG 'never'
		ENDDO
		SNDPGMMSG %CHAR(&I)
	END
}

dofor_counts() {
	gives 0 '5|3|1|after -1|1|2|after 3|32767|overflow' <<-'END'
		DCL &I *INT 2
		DCL &LAST *INT 2 9
		MONMSG MCH1210 EXEC(GOTO FULL)
		DOFOR VAR(&I) FROM(10/2) TO(0) BY(-2)
		  SNDPGMMSG %CHAR(&I)
		ENDDO
		SNDPGMMSG ('after' |> %CHAR(&I))
		DOFOR &I 2 1
		  SNDPGMMSG 'never'
		ENDDO
		DOFOR &I 1 &LAST
		  CHGVAR &LAST 2
		  SNDPGMMSG %CHAR(&I)
		ENDDO
		SNDPGMMSG ('after' |> %CHAR(&I))
		DOFOR &I 32767 40000
		  SNDPGMMSG %CHAR(&I)
		ENDDO
		FULL: SNDPGMMSG 'overflow'
	END
}

leave_and_iterate_find_their_loop() {
	gives 0 '11|13|21|31|end' <<-'END'
		DCL &I *INT
		DCL &J *INT
		OUTER:
		ROWS: DOFOR &I 1 9
		  DOFOR &J 1 9
		    IF (&J = 2 *AND &I = 2) THEN(ITERATE OUTER)
		    IF (&J = 2 *AND &I = 3) THEN(DO)
		      CHGVAR &J (1 / (&J - 2))
		      MONMSG MCH1211 EXEC(LEAVE CMDLBL(rows))
		    ENDDO
		    IF (&J = 2) THEN(GOTO NEXT)
		    IF (&J = 4) THEN(LEAVE *CURRENT)
		    SNDPGMMSG %CHAR(&I * 10 + &J)
		  NEXT: ENDDO
		ENDDO
		SNDPGMMSG 'end'
	END
}

select_takes_the_first_that_holds() {
	gives 0 'one|two|inner|other|by its label' <<-'END'
		DCL &I *INT
		DOFOR &I 1 4
		  SELECT
		    WHEN (&I = 1) THEN(SNDPGMMSG 'one')
		    WHEN (&I <= 2) DO
		      SNDPGMMSG 'two'
		      SELECT
		        WHEN(&I = 2) (SNDPGMMSG 'inner')
		      ENDSELECT
		    ENDDO
		    WHEN COND(&I = 3)
		    OTHERWISE SNDPGMMSG 'other'
		  ENDSELECT
		ENDDO
		SELECT
		  WHEN '1' THEN(GOTO SECOND)
		  SECOND: WHEN '1' THEN(SNDPGMMSG 'by its label')
		ENDSELECT
	END
}

a_test_that_fails_is_false() {
	gives 0 'else|own monitor|end' <<-'END'
		DCL &ZERO *INT
		MONMSG MCH1211
		IF (1 / &ZERO = 1) THEN(SNDPGMMSG 'then')
		ELSE SNDPGMMSG 'else'
		IF (1 / &ZERO = 1) THEN(SNDPGMMSG 'then')
		MONMSG MCH1211 EXEC(SNDPGMMSG 'own monitor')
		DOWHILE (1 / &ZERO = 1)
		  SNDPGMMSG 'never'
		ENDDO
		DOUNTIL (1 / &ZERO = 1)
		ENDDO
		SNDPGMMSG 'end'
	END
}

subroutines_return_a_value() {
	gives 0 'first|again|again|7|0|last' <<-'END'
		PGM
		DCL &TRIES *INT
		DCL &RESULT *INT 4 -1
		DOWHILE (&TRIES < 3)
		  CHGVAR &TRIES (&TRIES + 1)
		  CALLSUBR REPORT RTNVAL(&RESULT)
		ENDDO
		SNDPGMMSG %CHAR(&RESULT)
		CALLSUBR SUBR(NOTHING) RTNVAL(&RESULT)
		SNDPGMMSG %CHAR(&RESULT)
		GOTO END
		END: SNDPGMMSG 'last'
		SUBR REPORT
		  CALLSUBR NOTHING *NONE
		  IF (&TRIES = 1) THEN(GOTO END)
		  SNDPGMMSG 'again'
		  RTNSUBR (&TRIES + 4)
		  END: SNDPGMMSG 'first'
		ENDSUBR RTNVAL(1)
		SUBR NOTHING
		ENDSUBR
		ENDPGM
	END
}

subroutines_nest_to_their_limit() {
	cat >deep.clp <<-'END'
		DCL &DEPTH *INT
		DCL &ROUNDS *INT
		MONMSG CPF0822 EXEC(GOTO FULL)
		AGAIN: CHGVAR &DEPTH 0
		CALLSUBR DOWN
		FULL: SNDPGMMSG %CHAR(&DEPTH)
		CHGVAR &ROUNDS (&ROUNDS + 1)
		IF (&ROUNDS < 2) THEN(GOTO AGAIN)
		SUBR DOWN
		  CHGVAR &DEPTH (&DEPTH + 1)
		  CALLSUBR DOWN
		ENDSUBR
	END
	gives 0 '99|99' <deep.clp
	{ echo 'DCLPRCOPT SUBRSTACK(500)' && cat deep.clp; } | gives 0 '500|500'
}

a_handler_that_names_the_function_check_receives_it() {
	gives 0 'CPF9999|MCH1211' <<-'END'
		DCL &ID *CHAR 7
		DCL &N *INT
		MONMSG CPF9999 EXEC(GOTO FAILED)
		CHGVAR &N (1 / &N)
		FAILED: DOFOR &N 1 2
		  RCVMSG MSGTYPE(*EXCP) MSGID(&ID)
		  SNDPGMMSG &ID
		ENDDO
	END
}

dlyjob_waits_for_a_time_of_day() {
	local soon=$(($(date +%s) + 3))

	exits 0 objlock cl -c "DLYJOB RSMTIME($(date -d "@$soon" +%H:%M:%S))"
	[ "$(date +%s)" -ge $soon ] || fail 'it did not wait'
	refuses 'DLYJOB RSMTIME(240000)' "'240000' is not valid for RSMTIME"
}

a_broken_structure_is_refused() {
	while IFS='#' read -r text cause; do
		refuses "$(printf '%b' "$text")" "$cause"
	done <<-'END'
		LEAVE#:4: CPF0001: Cannot run the program: LEAVE is not inside a loop.
		A: DO\nITERATE A\nENDDO#ITERATE is not inside a loop with the label A
		DOFOR &C 1 2\nENDDO#VAR of DOFOR must be a number
		DOFOR &N 1 &C\nENDDO#TO of DOFOR must be a number
		DOUNTIL &N\nENDDO#DOUNTIL needs a logical value
		SELECT\nWHEN '1'#:4: CPF0001: Cannot run the program: SELECT has no ENDSELECT
		SELECT\nRETURN\nENDSELECT#SELECT can hold only WHEN and OTHERWISE
		SELECT\nOTHERWISE\nWHEN '1'\nENDSELECT#only ENDSELECT can follow OTHERWISE
		WHEN '1'#WHEN has no SELECT
		CALLSUBR ABSENT#there is no subroutine ABSENT
		RTNSUBR#RTNSUBR has no SUBR
		SUBR A\nSUBR B\nENDSUBR#SUBR has no ENDSUBR
		SUBR A\nENDSUBR\nSUBR A\nENDSUBR#subroutine A is defined twice
		SUBR A\nENDSUBR\nRETURN#only SUBR or ENDPGM can follow a subroutine
		GOTO IN\nSUBR A\nIN: ENDSUBR#there is no label IN
		OUT: RETURN\nSUBR A\nGOTO OUT\nENDSUBR#there is no label OUT in this subroutine
	END
}

run_cases while_tests_first_and_until_last dofor_counts leave_and_iterate_find_their_loop \
	select_takes_the_first_that_holds a_test_that_fails_is_false subroutines_return_a_value \
	subroutines_nest_to_their_limit a_handler_that_names_the_function_check_receives_it \
	dlyjob_waits_for_a_time_of_day a_broken_structure_is_refused
