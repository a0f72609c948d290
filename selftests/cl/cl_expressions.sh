#!/bin/sh
# SPDX-License-Identifier: MIT
# CL's variables, arithmetic and built-in functions.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

# computes DECLARATIONS: each line of standard input is "EXPRESSION#RESULT", or an escape's id.
computes() {
	local expression result wanted=''

	printf '%b\n' "$1" 'DCL &ID *CHAR 7' >sums.clp
	while IFS='#' read -r expression result; do
		printf '%s\n' "SNDPGMMSG ('[' || %CHAR(($expression)) || ']')" \
			'MONMSG (MCH0000 CPF0818) EXEC(DO)' 'RCVMSG MSGTYPE(*EXCP) MSGID(&ID)' \
			"SNDPGMMSG ('[' || &ID || ']')" ENDDO >>sums.clp
		wanted="${wanted}[$result]|"
	done
	gives 0 "${wanted%|}" <sums.clp
}

arithmetic_is_exact() {
	computes 'DCL &A *DEC (5 2) 7.5\nDCL &B *INT 4 2\nDCL &ZERO *DEC 1
		DCL &BIG *DEC 15 999999999999999' <<-'END'
		2 + 3 * 4 - 6 / 4#12.5
		(2 + 3) * -4#-20
		&A*&B/3#5
		&A/&B/&B#1.875
		&A /2*&B#7.5
		&A*(&B+1)/(&B*5)#2.25
		&A -1 * 2#5.5
		&A*-&B#-15
		10/4 + 0#2.5
		-1 / 3#-.333333333
		0.1 * 3 = 0.3#1
		123456.789 * 98765.4321#12193263111.2635269
		&BIG * 9000 / 4500#1999999999999998
		1 / 0.000000001#1000000000
		&A*2*EQ 15#1
		&BIG * &BIG#MCH1210
		&BIG * 9000 + &BIG * 9000#MCH1210
		&A / &ZERO#MCH1211
		12/31#12/31
	END
}

a_result_is_cut_to_its_variable() {
	gives 0 '6.66|-6|5|too large|6.66|-9223372036854775807|negative|-12.50' <<-'END'
		DCL &D *DEC (3 2)
		DCL &I *INT 2
		DCL &L *INT 8
		DCL &U *UINT 2
		DCL &P *DEC (5 2)
		CHGVAR &D (20 / 3)
		SNDPGMMSG %CHAR(&D)
		CHGVAR &I (-20 / 3)
		SNDPGMMSG %CHAR(&I)
		CHGVAR &I (10/2)
		SNDPGMMSG %CHAR(&I)
		CHGVAR &D (&D * 2)
		MONMSG MCH1210 EXEC(SNDPGMMSG 'too large')
		SNDPGMMSG %CHAR(&D)
		CHGVAR &L -9223372036854775807
		SNDPGMMSG %CHAR(&L)
		CHGVAR &U -1
		MONMSG MCH1210 EXEC(SNDPGMMSG 'negative')
		CHGVAR &P ' -12,509 '
		SNDPGMMSG %CHAR(&P)
	END
}

functions_of_characters() {
	computes "DCL &T *CHAR 12 '  Ab*cab*'\nDCL &BLANK *CHAR 3\nDCL &N *INT 4 13" <<-'END'
		%SST(&T 3 2)#Ab
		%substring(&T (&N - 6) 3)#ab*
		%SST(&T &N 1)#MCH0603
		%SST(&T 1 &N)#MCH0603
		%SST(&T (&N - 13) 1)#MCH0603
		%SST(&T 1 (&N - 13))#MCH0603
		%TRIM(&T)#Ab*cab*
		%TRIML(&T) || '.'#Ab*cab*   .
		%TRIMR(&T)#  Ab*cab*
		%TRIM(&T '* A')#b*cab
		%TRIM(&BLANK)#
		%SCAN('b*' &T)#4
		%SCAN('b*' &T 5)#8
		%SCAN('B' &T)#0
		%SCAN('b' &T &N)#MCH0603
		%CHECK(' A' &T)#4
		%CHECK('b*' &T 4)#6
		%CHECK(' ' &BLANK)#0
		%CHECKR(' ' &T)#9
		%CHECKR('ab*' &T 9)#6
		%CHECKR(' ' &BLANK)#0
		%UPPER(%TRIM(&T))#AB*CAB*
		%LOWER(%SST(&T 3 2) 37)#ab
	END
}

conversions_and_sizes() {
	computes "DCL &C *CHAR 9 ' -12.789'\nDCL &D *DEC (6 2) 0.5\nDCL &L *LGL 1 '1'
		DCL &I *INT 2\nDCL &U *UINT 4\nDCL &W *CHAR 4 'word'" <<-'END'
		&D#.50
		&I#0
		&L#1
		%DEC(&C)#-12.78900
		%DEC(&C 4 1)#-12.7
		%DEC(&C 2 1)#MCH1210
		%DEC(&W)#CPF0818
		%DEC(' 7,25- ' 3 2)#-7.25
		'no. ' || 1234567890123456#no. 1234567890123456
		%DEC(&L) + %DEC(&D)#1.5
		%INT(&C)#-12
		%UINT(&C)#MCH1210
		%UNS(&L)#1
		%SIZE(&C) * 100 + %SIZE(&D) * 10 + %SIZE(&I)#942
		%LEN(&C) * 100 + %LEN(&D) * 10 + %LEN(&I)#965
		%LEN(&U)#10
	END
}

parts_of_a_variable_can_be_changed() {
	gives 0 'GATE      HELD|ab0042|0258|-2|bytes|too large|out of range|aabc' <<-'END'
		DCL &BOTH *CHAR 20 'GATE      QTEMP'
		DCL &RAW *CHAR 6 X'01020000fFfe'
		DCL &TEXT *CHAR 4
		DCL &AT *DEC 2 20
		CHGVAR %SST(&BOTH 11 10) 'HELD'
		SNDPGMMSG &BOTH
		CHGVAR &BOTH 'ab'
		CHGVAR VAR(%SUBSTRING(&BOTH 3 4)) VALUE(42)
		SNDPGMMSG &BOTH
		CHGVAR &TEXT %BIN(&RAW 1 2)
		SNDPGMMSG &TEXT
		SNDPGMMSG %CHAR(%BINARY(&RAW 5 2))
		CHGVAR %BIN(&RAW 2 4) (%BIN(&RAW 3 4) + 2)
		IF (&RAW = X'0100010000FE') THEN(SNDPGMMSG 'bytes')
		CHGVAR %BIN(&RAW 1 2) 32768
		MONMSG MCH1210 EXEC(SNDPGMMSG 'too large')
		CHGVAR %SST(&BOTH &AT 2) 'xy'
		MONMSG MCH0603 EXEC(SNDPGMMSG 'out of range')
		CHGVAR &TEXT 'abcd'
		CHGVAR %SST(&TEXT 2 3) &TEXT
		SNDPGMMSG &TEXT
	END
}

variables_can_share_storage() {
	gives 0 'not packed|as on IBM i|-12.3' <<-'END'
		DCL &ALL *CHAR 6
		DCL &COUNT *INT 2 STG(*DEFINED) DEFVAR(&ALL)
		DCL &REST *CHAR 4 STG(*DEFINED) DEFVAR(&ALL 3)
		DCL &SUM *DEC (4 1) STG(*DEFINED) DEFVAR(&REST 2)
		CHGVAR &COUNT &SUM
		MONMSG MCH1202 EXEC(SNDPGMMSG 'not packed')
		CHGVAR &COUNT 258
		CHGVAR &SUM 45.6
		IF (&ALL = X'0102' || ' ' || X'00456F') THEN(SNDPGMMSG 'as on IBM i')
		CHGVAR %SST(&ALL 4 3) X'00123D'
		SNDPGMMSG %CHAR(&SUM)
	END
}

a_function_can_name_an_object() {
	gives 1 "2|main.clp:9: CPF0001: Cannot run CHKOBJ: the value for OBJ has a NUL byte." <<-'END'
		DCL &BOTH *CHAR 20 'GATE      QTEMP'
		DCL &N *DEC 1
		CRTDTAARA QTEMP/%SST(&BOTH 1 10) *CHAR 1
		ALCOBJ OBJ((%SST(&BOTH 11 10)/%SST(&BOTH 1 10) *DTAARA *EXCL)) WAIT(&N * 2)
		DLCOBJ OBJ(%SST(&BOTH 11 10)/GATE *DTAARA *EXCL)
		CHKOBJ ('QT' || 'EMP')/'GATE' *DTAARA
		SNDPGMMSG '2'
		CHGVAR %SST(&BOTH 5 1) X'00'
		CHKOBJ QTEMP/%SST(&BOTH 1 10) *DTAARA
	END
}

the_lda_and_the_switches_are_the_jobs() {
	printf '%s\n' "CHGVAR %SST(*LDA 1023 2) %SST(*LDA 1 2)" 'CHGJOB SWS(X1XXXXX0)' >inner.clp
	gives 0 'AB|1023|past the end|set' <<-'END'
		DCL &TEXT *CHAR 2
		DCL &AT *INT 4 1024
		CHGDTAARA DTAARA(*LDA (1 2)) VALUE('AB')
		CHGJOB SWS(10000001)
		CALL INNER
		CRTDTAARA QTEMP/COPY *CHAR 9
		CHGDTAARA DTAARA(QTEMP/COPY(3 2)) VALUE(%SST(*LDA 1023 2))
		RTVDTAARA (COPY(3 2)) &TEXT
		SNDPGMMSG &TEXT
		SNDPGMMSG %CHAR(%SCAN('AB' *LDA 2))
		CHGVAR &TEXT %SST(*LDA &AT 2)
		MONMSG MCH0603 EXEC(SNDPGMMSG 'past the end')
		IF (%SWITCH(11000000) *AND *NOT %SWITCH(xxxxxxx1)) THEN(SNDPGMMSG 'set')
	END
}

declarations_as_people_write_them() {
	gives 0 'ok §A' <<-'END'
		PGM
		COPYRIGHT TEXT('Nobody in particular')
		DCLPRCOPT LOG(*NO) DFTACTGRP(*NO) ACTGRP(*CALLER)
		DCL &§WORD *CHAR 2 'ok'
		MONMSG CPF1002
		DCL VAR(&@word) TYPE(*CHAR) LEN(2)
		GOTO §§
		§§: SNDPGMMSG (&§WORD |> '§A')
		ENDPGM
		Notes: it's (not read /* at all
	END
}

what_cannot_work_is_refused() {
	refuses 'CHGVAR &C %SST(&C 3 2)' '%SST(&C 3 2) is not within positions 1 to 3'
	refuses 'CHGVAR %SST(*LDA 1024 2) &C' 'is not within positions 1 to 1024'
	refuses 'CHGVAR &C %SST(&N 1 1)' 'argument 1 of %SST must be characters'
	refuses 'CHGVAR &C %SST(&C &C 1)' 'argument 2 of %SST must be a number'
	refuses 'CHGVAR &C %SST(&C 1)' '%SST has too few arguments'
	refuses 'CHGVAR &N %BIN(&C)' '%BIN takes 2 or 4 bytes'
	refuses 'CHGVAR &N %DEC(&C 16 0)' '%DEC takes constants'
	refuses 'CHGVAR %TRIM(&C) 1' 'only a variable, %SST or %BIN can be changed'
	refuses 'IF %SWITCH(XXXXXX2X) RETURN' '%SWITCH takes eight of 0, 1 and X'
	refuses "CHGVAR &C X'0G'" 'is not pairs of hexadecimal digits'
	while IFS='#' read -r second cause; do
		printf '%s\n' 'DCL &A *CHAR 4' "$second" |
			gives 1 "main.clp:2: CPF0001: Cannot run the program: $cause."
	done <<-'END'
		DCL &A *CHAR 5#&A is declared twice, in different ways
		DCL &B *INT 4 STG(*DEFINED) DEFVAR(&A 2)#&B goes past the end of &A
		DCL &B *PTR#pointers and based variables are not supported
	END
}

run_cases arithmetic_is_exact a_result_is_cut_to_its_variable functions_of_characters \
	conversions_and_sizes parts_of_a_variable_can_be_changed variables_can_share_storage \
	a_function_can_name_an_object the_lda_and_the_switches_are_the_jobs \
	declarations_as_people_write_them what_cannot_work_is_refused
