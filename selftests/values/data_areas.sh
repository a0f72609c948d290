#!/bin/sh
# SPDX-License-Identifier: MIT
# Data areas in CL, and the COBOL example.
# shellcheck shell=dash disable=SC2317
# shellcheck source=selftests/lib/service.sh
. /selftests/lib/service.sh

# outcomes DECLARATION... <TABLE: a line is "RESULT|COMMAND", and one program runs them all.
# RESULT is an escape's id, or what &SHOW then has, in brackets.
outcomes() {
	cat >table
	{
		printf '%s\n' 'DCL &SHOW *CHAR 40' "$@"
		while IFS='|' read -r result command; do
			echo "$command"
			case $result in
			CPF*) echo "MONMSG $result EXEC(SNDPGMMSG '$result')" ;;
			?*) echo "SNDPGMMSG ('[' *CAT &SHOW *TCAT ']')" ;;
			esac
		done <table
	} >program.clp
	objlock cl program.clp >got
	cut -d '|' -f 1 table | grep . | diff - got
}

# created DEFINITION: the type and value that it gives.
created() {
	cl "CRTDTAARA QTEMP/A $1" 'DSPDTAARA QTEMP/A' | sed -n '2s/^Type *//p; $s/^[^ ]* *//p' |
		tr -s '\n ' '  '
}

types_lengths_and_defaults() {
	equal "$(created '')" "*CHAR 32 1 ' ' "
	equal "$(created '*DEC')" '*DEC 15 5 0.00000 '
	equal "$(created '*LGL')" '*LGL 1 0 '
	equal "$(created 'TYPE(*DDM)')" "*CHAR 32 1 ' ' "
	equal "$(created "LEN(4) VALUE('it''s')")" "*CHAR 4 1 'it's' "
	equal "$(created 'LEN(7 2)')" '*DEC 7 2 0.00 '
	equal "$(created 'LEN(30) VALUE(123)')" "*CHAR 30 1 '123 ' "
	equal "$(created "LEN(5 2) VALUE('1,5')")" '*DEC 5 2 1.50 '
	equal "$(created 'VALUE(-1.5)')" '*DEC 15 5 -1.50000 '
	equal "$(created '*DEC VALUE(123456789012.1234567)')" '*DEC 19 7 123456789012.1234567 '
	equal "$(created '*CHAR 4 0041')" "*CHAR 4 1 '0041' "
	equal "$(created "*LGL 1 '1' SYNC(*YES)")" '*LGL 1, SYNC(*YES) 1 '
	contains "$(created "VALUE('$(printf %040d 0)')")" '*CHAR 40 '
	equal "$(created '*DEC (24 0) 123456789012345678901234')" \
		'*DEC 24 0 123456789012345678901234 '
}

a_wrong_definition_creates_nothing() {
	outcomes <<-'END'
		CPF1047|CRTDTAARA QTEMP/A *CHAR 0
		CPF1047|CRTDTAARA QTEMP/A *DEC (25 0)
		CPF1047|CRTDTAARA QTEMP/A *DEC (5 256)
		CPF1047|CRTDTAARA QTEMP/A *LGL 2
		CPF1025|CRTDTAARA QTEMP/A *CHAR 2 'abc'
		CPF1025|CRTDTAARA QTEMP/A *DEC (3 1) 100
		CPF1025|CRTDTAARA QTEMP/A *DEC (3 1) 1.25
		CPF1024|CRTDTAARA QTEMP/A *DEC 3 'abc'
		CPF1026|CRTDTAARA QTEMP/A *LGL 1 'Y'
		CPF9898|CRTOBJ QTEMP/A *DTAQ LEN(5)
		CPF9801|CHKOBJ QTEMP/A *DTAARA
	END
	exits 1 cl 'CRTDTAARA QTEMP/A *DDM RMTDTAARA(B) RMTLOCNAME(C)'
	contains "$output" 'another node'
}

characters_and_substrings() {
	outcomes 'DCL &TWO *CHAR 2' 'DCL &AT *DEC 3 VALUE(7)' "DCL &NAME *CHAR 10 '*LDA'" <<-'END'
		|CRTDTAARA QTEMP/A *CHAR 8 'NEXT0041'
		[NEXT0041]|RTVDTAARA (QTEMP/A *ALL) &SHOW
		[0041]|RTVDTAARA DTAARA(QTEMP/A (5 4)) RTNVAR(&SHOW)
		|CHGDTAARA (QTEMP/A (2 3)) 'x'
		|RTVDTAARA (QTEMP/A (1 2)) &TWO
		|CHGDTAARA (QTEMP/A (&AT 2)) &TWO
		[Nx  00Nx]|RTVDTAARA QTEMP/A &SHOW
		|CHGDTAARA QTEMP/A &SHOW
		|CHGDTAARA QTEMP/A lower
		[LOWER]|RTVDTAARA QTEMP/A &SHOW
		|CHGDTAARA (&NAME (&AT 3)) 'abc'
		[ abc]|RTVDTAARA (*LDA ((&AT - 1) 5)) &SHOW
	END
}

wrong_uses_change_nothing() {
	outcomes 'DCL &TWO *CHAR 2' 'DCL &N *DEC 3' 'DCL &FLAG *LGL' <<-'END'
		|CRTDTAARA QTEMP/A *CHAR 4 'abcd'
		|CRTDTAARA QTEMP/N *DEC (5 1) 1234.5
		|CRTDTAARA QTEMP/L *LGL
		CPF0811|RTVDTAARA QTEMP/A &TWO
		CPF0811|RTVDTAARA QTEMP/N &N
		CPF0812|RTVDTAARA QTEMP/A &N
		CPF0812|RTVDTAARA QTEMP/N &SHOW
		CPF0813|RTVDTAARA (QTEMP/A (1 1)) &FLAG
		CPF1087|RTVDTAARA (QTEMP/N (1 1)) &TWO
		CPF1087|CHGDTAARA (QTEMP/L (1 1)) '1'
		CPF1088|RTVDTAARA (QTEMP/A (0 1)) &TWO
		CPF1088|CHGDTAARA (QTEMP/A (5 1)) 'x'
		CPF1089|RTVDTAARA (QTEMP/A (4 2)) &TWO
		CPF1089|CHGDTAARA (*LDA (1024 2)) 'x'
		CPF1019|CHGDTAARA QTEMP/A 12
		CPF1019|CHGDTAARA QTEMP/N '12'
		CPF1020|CHGDTAARA QTEMP/A 'abcde'
		CPF1020|CHGDTAARA (QTEMP/A (1 1)) 'xy'
		CPF1020|CHGDTAARA QTEMP/N 12345
		CPF1026|CHGDTAARA QTEMP/L 'Y'
		CPF1015|RTVDTAARA QTEMP/NONE &TWO
		CPF1015|CHGDTAARA NONE 'x'
		CPF1021|RTVDTAARA NOLIB/A &TWO
		[abcd]|RTVDTAARA QTEMP/A &SHOW
	END
	exits 1 cl "CHGDTAARA (*LDA (1)) 'x'"
	contains "$output" 'a start and a length'
}

numbers_and_logicals() {
	outcomes 'DCL &N *DEC (5 1)' 'DCL &I *INT' 'DCL &FLAG *LGL' <<-'END'
		|CRTDTAARA QTEMP/N *DEC (24 9) -12.987654321
		|RTVDTAARA QTEMP/N &N
		[-12.9]|CHGVAR &SHOW %CHAR(&N)
		|CHGDTAARA QTEMP/N (&N * -2)
		|RTVDTAARA QTEMP/N &I
		[25]|CHGVAR &SHOW %CHAR(&I)
		|CRTDTAARA QTEMP/L *LGL
		|CHGDTAARA QTEMP/L (&I > 0)
		|RTVDTAARA QTEMP/L &FLAG
		[1]|CHGVAR &SHOW &FLAG
		[1]|RTVDTAARA QTEMP/L &SHOW
	END
	exits 0 cl 'CRTDTAARA QTEMP/N *DEC 24' 'CHGDTAARA QTEMP/N -123456789012345678901234' \
		'CRTDTAARA QTEMP/A' "CHGDTAARA QTEMP/A '12345678901234567890'" \
		'DSPDTAARA QTEMP/N' 'DSPDTAARA QTEMP/A'
	contains "$output" ' -123456789012345678901234'
	contains "$output" "'12345678901234567890 "
}

a_value_is_neither_cl_nor_sent_raw() {
	cl 'CRTDTAARA RAW *CHAR 60' 'CRTDTAARA COPY *CHAR 60' \
		"CHGDTAARA RAW (X'1B5B324A00FF0A' *CAT ''') DLTDTAARA RAW /* &X')" \
		"CHGDTAARA (RAW (50 2)) X'C3A9'"
	exits 0 cl 'DCL &V *CHAR 60' 'RTVDTAARA RAW &V' 'CHGDTAARA COPY &V' 'DSPDTAARA COPY'
	contains "$output" "       1   '\\x1b[2J\\x00\\xff\\x0a') DLTDTAARA RAW /* &X "
	contains "$output" "é'
      52   '"
	exits 0 cl 'DSPDTAARA RAW OUTFMT(*HEX)'
	contains "$output" '       1   1B5B324A 00FF0A27 '
}

authority_and_locks() {
	cl "CRTDTAARA SEEN *CHAR 1 'a' AUT(*USE)" 'CRTDTAARA UNSEEN AUT(*EXCLUDE)' \
		'CRTLIB SHUT AUT(*EXCLUDE)' 'CRTDTAARA SHUT/A' 'CRTDTAARA HELD' 'CRTDTAARA READ'
	hold one QGPL/HELD
	hold two QGPL/READ:dtaara:exclrd
	outcomes <<-'END'
		|CHGJOB DFTWAIT(0)
		CPF1063|RTVDTAARA HELD &SHOW
		[]|RTVDTAARA READ &SHOW
		CPF1063|CHGDTAARA READ 'x'
	END
	exits 1 cl 'CHGJOB DFTWAIT(0)' 'DSPDTAARA HELD'
	contains "$output" 'holds *EXCL on QGPL/HELD'
	let_go one
	let_go two
	wait
	exits 0 su alice -c "objlock cl -c 'DSPDTAARA SEEN'"
	for row in 'CPF1018 CHGDTAARA SEEN X' 'CPF1018 CHGDTAARA UNSEEN X' \
		'CPF1016 DSPDTAARA UNSEEN' 'CPF1022 DSPDTAARA SHUT/A'; do
		exits 1 su alice -c "objlock cl -c '${row#* }'"
		contains "$output" "${row%% *}"
	done
}

a_called_program_shares_the_local_data_area() {
	printf '#!/bin/sh\nobjlock cl --join -c "CHGDTAARA (*LDA (3 2)) CD"\n' >callee
	chmod +x callee
	outcomes <<-'END'
		|CHGDTAARA *LDA 'AB'
		|CALL './callee'
		[ABCD]|RTVDTAARA (*LDA (1 10)) &SHOW
	END
	outcomes <<-'END'
		[]|RTVDTAARA (*LDA (1 10)) &SHOW
	END
}

a_cluster_wide_value_is_refused_with_the_reason() {
	exits 0 cl 'CRTDTAARA BARE CLUSTER(*YES)'
	equal "$output" ''
	exits 0 cl "CRTDTAARA WIDE VALUE('a') CLUSTER(*YES)"
	contains "$output" OLK0020
	exits 1 cl 'DSPDTAARA WIDE'
	contains "$output" 'each node would have its own'
	exits 0 cl 'CHGOBJ WIDE *DTAARA CLUSTER(*NO)' 'DSPDTAARA WIDE'
	contains "$output" "'a "
	exits 0 cl 'CHGOBJ WIDE *DTAARA CLUSTER(*YES)'
	contains "$output" OLK0020
}

the_cobol_example_draws_each_number_once() {
	local drawers=

	cl 'CRTDTAARA QGPL/INVOICE *DEC 9 SYNC(*YES)'
	exits 1 /examples/invoice
	contains "$output" 'objlock.service is not running'
	cl 'CHGOBJ INVOICE *DTAARA SYNC(*NO)'
	equal "$(/examples/invoice)" 'Invoice 1'
	cl 'CHGOBJ INVOICE *DTAARA SYNC(*YES)'
	start
	for _ in 1 2 3 4; do
		(/examples/invoice && /examples/invoice) >>drawn &
		drawers="$drawers $!"
	done
	# shellcheck disable=SC2086
	wait $drawers
	equal "$(cut -d ' ' -f 2 drawn | sort -n | xargs)" '2 3 4 5 6 7 8 9'
	reboot
	equal "$(/examples/invoice)" 'Invoice 10'
}

run_cases types_lengths_and_defaults a_wrong_definition_creates_nothing characters_and_substrings \
	wrong_uses_change_nothing numbers_and_logicals a_value_is_neither_cl_nor_sent_raw \
	authority_and_locks a_called_program_shares_the_local_data_area \
	a_cluster_wide_value_is_refused_with_the_reason the_cobol_example_draws_each_number_once
