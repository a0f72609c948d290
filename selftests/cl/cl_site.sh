#!/bin/sh
# SPDX-License-Identifier: MIT
# The site's commands: how they are found, what they get, and what they can do.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/called.sh
. /selftests/lib/called.sh

show='printf "[%s]" "$@"; echo'

# gets PARAMETERS ARGUMENTS
gets() {
	script SHOW "$show"
	runs 0 <<-END
		DCL &FILE *CHAR 10 'Ledger'
		DCL &N *DEC (3 1) 7
		DCL &RAW *CHAR 3 X'00FF'
		SHOW $1
	END
	equal "$output" "$2,"
}

values_lists_and_names_become_arguments() {
	gets "pay/&FILE *N 'a ' mbr(*all) KEY() OUT(*)" '[1=PAY/Ledger][3=a ][MBR=*ALL][OUT=*]'
	gets "A(x &N) B((x)) C((*IF QTY > 0) (y *N (p q))) D((p q))" \
		'[A.1=X][A.2=7.0][B=X][C.1.1=*IF][C.1.2=QTY][C.1.3=>][C.1.4=0][C.2.1=Y]'\
'[C.2.3.1=P][C.2.3.2=Q][D.1.1=P][D.1.2=Q]'
	gets "JOB(123456/&FILE/B) F(%SST(&FILE 1 3)/&FILE) DATE(12/31/26) G(*ALL/AB*)" \
		'[JOB=123456/Ledger/B][F=Led/Ledger][DATE=12/31/26][G=*ALL/AB*]'
	gets "A(&RAW) B(X'0A41' '')" '[A:hex=00FF20][B.1=,A][B.2=]'
}

expressions_are_told_from_lists() {
	gets "A('it''s' *BCAT &FILE) B(&N + 1) C(&N*2) D(&N/2) E(-&N) F((&N + 1) * 2) G(%LEN(&N)*2)" \
		"[A=it's Ledger][B=8][C=14][D=3.5][E=-7][F=16][G=6]"
	gets "A(x * y) B(&N -1) C(&N *EQ 1) D(x (&FILE |< '!'))" \
		'[A.1=X][A.2=*][A.3=Y][B.1=7.0][B.2=-1][C.1=7.0][C.2=*EQ][C.3=1][D.1=X][D.2=Ledger!]'
}

a_nested_command_gets_constants_for_its_variables() {
	gets "CMD(CALL lib/&FILE PARM(&FILE 'it''s' &N (&N + 1) &RAW word)) RUN(DSPJOB OUTPUT(*))" \
		"[CMD:cl=CALL LIB/Ledger PARM('Ledger' 'it''s' 7.0 (8) X'00FF' word)]"\
'[RUN:cl=DSPJOB OUTPUT(*)]'
	gets "CMD(SBMJOB CMD(CLRPFM &FILE))" "[CMD:cl=SBMJOB CMD(CLRPFM 'Ledger')]"
	gets "CMD(&FILE)" '[CMD=Ledger]'
}

a_variable_is_never_read_as_cl_or_by_a_shell() {
	script SHOW "$show"
	script SBMJOB 'objlock cl -c "${1#CMD:cl=}"'
	text="') X(\$(id) /* &A$(printf '\t')+"
	runs 0 "$text" <<-'END'
		PGM &TEXT
		DCL &TEXT *CHAR 40
		SHOW A(&TEXT)
		SBMJOB CMD(SHOW A(&TEXT) B(%SST(&TEXT 1 15)))
		SHOW A(LIB/&TEXT)
		MONMSG CPF0001 EXEC(SNDPGMMSG 'slash')
		SBMJOB CMD(SHOW A(LIB/%SST(&TEXT 1 5)))
		MONMSG CPF0001 EXEC(SNDPGMMSG 'no name')
		CHGVAR &TEXT '/bin/true'
		SBMJOB CMD(CALL &TEXT)
		MONMSG CPF0001 EXEC(SNDPGMMSG 'path')
	END
	equal "$output" "[A=$text],[A=$text][B=') X(\$(id) /* &],slash,no name,path,"
}

it_sets_variables_and_sends_an_escape() {
	replies RTVTHING count=12 LIST.2=two 1=one '*ESCAPE CPF3142 LEDGER'
	runs 1 <<-'END'
		DCL &COUNT *DEC 5
		DCL &ONE *CHAR 3
		DCL &TWO *CHAR 3
		MYLIB/RTVTHING &ONE COUNT(&COUNT) LIST(A &TWO)
		MONMSG CPF3142 LEDGER EXEC(SNDPGMMSG (&ONE *BCAT &TWO *BCAT %CHAR(&COUNT)))
		IF '1' THEN(RTVTHING &ONE COUNT(5) LIST(A &TWO))
	END
	contains "$output" 'one two 12,'
	contains "$output" 'count was not given as a variable'
}

it_runs_in_the_callers_job_from_every_way_in() {
	script inspect 'objlock cl --join -c "CHKOBJ QTEMP/MINE *DTAARA" && echo "sees $1"'
	runs 0 <<-'END'
		CRTDTAARA QTEMP/MINE *CHAR 1
		inspect A
		CALL QCMDEXC ('INSPECT B' 9)
	END
	equal "$output" 'sees 1=A,sees 1=B,'
	exits 1 objlock cl -c INSPECT
	contains "$output" 'CPF9801: There is no QTEMP/MINE'
	script SHOW "$show"
	exits 0 /selftests/called/main 'SHOW FROM(COBOL)'
	contains "$output" '[FROM=COBOL]'
}

a_program_that_lacks_one_never_starts() {
	script PING 'echo ran'
	script CRTLIB 'echo ran'
	exits 1 objlock cl -c 'CRTLIB QGPL'
	contains "$output" CPF2111
	for OBJLOCK_COMMANDS in '' : /absent; do
		runs 1 <<-'END'
			MONMSG CPF0000
			SNDPGMMSG 'started'
			PING HOST
		END
		equal "${output%%:*}" test.clp
		contains "$output" PING
	done
	exits 3 objlock cl --check test.clp
	OBJLOCK_COMMANDS=/absent:$PWD
	exits 0 objlock cl --check test.clp
	chmod -x PING
	exits 1 objlock cl -c PING
}

# is_not_valid PARAMETERS REASON
is_not_valid() {
	runs 1 <<-END
		SNDPGMMSG 'started'
		SHOW $1
	END
	equal "${output%%:*}" test.clp
	contains "$output" "$2"
}

what_cannot_be_passed_is_refused_before_the_start() {
	script SHOW "$show"
	is_not_valid 'A(1) a(2)' 'A is given twice'
	is_not_valid 'A(1) B' 'needs a keyword'
	is_not_valid 'CMD(CALL X (&LOST))' '&LOST is not declared'
	is_not_valid "A('a' *CAT 1)" 'only characters'
	is_not_valid '??FILE(A)' 'asks for a prompt'
	is_not_valid "$(seq 100 | tr '\n' ' ')" 'at most 99'
	runs 1 <<-END
		DCL &BIG *CHAR 32767 X'00'
		SHOW A($(seq 20 | sed 's/.*/\&BIG/' | tr '\n' ' '))
	END
	contains "$output" 'more than 1 MiB'
}

run_cases values_lists_and_names_become_arguments expressions_are_told_from_lists \
	a_nested_command_gets_constants_for_its_variables \
	a_variable_is_never_read_as_cl_or_by_a_shell it_sets_variables_and_sends_an_escape \
	it_runs_in_the_callers_job_from_every_way_in a_program_that_lacks_one_never_starts \
	what_cannot_be_passed_is_refused_before_the_start
