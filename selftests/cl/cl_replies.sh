#!/bin/sh
# SPDX-License-Identifier: MIT
# How an executable answers the CL that called it.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/called.sh
. /selftests/lib/called.sh

every_type_can_be_answered() {
	replies answer '1=a=b' '2=-12.5' '3=1' '' '4=70000' '5:hex=000aFF' '6=ignored'
	runs 0 <<-'END'
		DCL &TEXT *CHAR 6 'before'
		DCL &AMOUNT *DEC (5 2)
		DCL &FLAG *LGL
		DCL &COUNT *INT 4
		DCL &RAW *CHAR 3
		CALL ANSWER (&TEXT &AMOUNT &FLAG &COUNT &RAW 'A')
		SNDPGMMSG (&TEXT *CAT '|' *CAT %CHAR(&AMOUNT) *BCAT %CHAR(&COUNT))
		IF (&FLAG *AND &RAW = X'000AFF') THEN(SNDPGMMSG 'same bytes')
		DSPJOBLOG
	END
	contains "$output" 'a=b   |-12.50 70000,same bytes,'
	contains "$output" 'OLK0403 An answer went to a constant: parameter 6 of'
}

bytes_that_no_argument_can_hold_are_in_the_environment() {
	script inner 'echo "inner ${OBJLOCK_HEX_2-none}"'
	script outer 'echo "$1|$2|${OBJLOCK_HEX_1-none}|$OBJLOCK_HEX_2"; objlock cl -c "CALL INNER"'
	runs 0 <<-'END'
		DCL &RAW *CHAR 4 X'410042'
		CALL OUTER ('plain' &RAW)
	END
	equal "$output" 'plain|A|none|41004220,inner none,'
}

an_escape_has_its_id_and_data_and_comes_with_the_answers() {
	replies refuse '1=N' '*DIAG USR0002 the reason' '*ESCAPE:hex usr0001 4B45590001'
	runs 1 <<-'END'
		DCL &DONE *CHAR 1 'Y'
		CALL REFUSE &DONE
		MONMSG USR0001 X'4B45590002' EXEC(SNDPGMMSG 'other data')
		MONMSG USR0001 X'4B45590001' EXEC(SNDPGMMSG &DONE)
		CALL REFUSE &DONE
	END
	equal "$output" 'N,test.clp:5: USR0002: the reason,test.clp:5: USR0001: KEY\x00\x01,'
}

a_failure_keeps_the_answers_and_a_death_does_not() {
	script failing 'printf 1=F >>"$OBJLOCK_REPLY"; exit 2'
	script killed 'printf 1=K >>"$OBJLOCK_REPLY"; kill -9 $$'
	runs 0 <<-'END'
		DCL &MARK *CHAR 1
		CALL FAILING &MARK
		MONMSG CPF9898 EXEC(SNDPGMMSG &MARK)
		CALL KILLED &MARK
		MONMSG CPF9898 EXEC(SNDPGMMSG &MARK)
	END
	equal "$output" F,F,
}

# is_not_valid LINE REASON
is_not_valid() {
	replies bad 1=new "$1"
	runs 1 <<-'END'
		DCL &TEXT *CHAR 3 'old'
		DCL &DIGIT *DEC 1
		CALL BAD (&TEXT &DIGIT)
		MONMSG OLK0400 EXEC(SNDPGMMSG &TEXT)
		CALL BAD (&TEXT &DIGIT)
	END
	contains "$output" "old,test.clp:5: OLK0400: The reply is not valid: line 2 from $PWD/bad: $2"
}

a_bad_line_changes_nothing_and_is_named() {
	is_not_valid 'done' 'it is neither'
	is_not_valid 3=x 'no parameter 3 was passed'
	is_not_valid 1=four "'four' does not fit &TEXT"
	is_not_valid 2=10 "'10' does not fit &DIGIT"
	is_not_valid "2=$(printf '\033')" "'\\x1b' does not fit &DIGIT"
	is_not_valid 1:hex=414 'the value is not pairs'
	is_not_valid '*ESCAPE failed' 'a message needs an id'
	is_not_valid '*NOTIFY CPF9898' 'a message is one of'
	is_not_valid "*ESCAPE CPF9898 $(printf %03001d 0)" 'a message has at most 3000'
}

an_answer_cannot_be_wiped_out_or_come_late_in_silence() {
	script wipes 'echo 1=A >>"$OBJLOCK_REPLY"; echo 1=B >"$OBJLOCK_REPLY"'
	exits 1 objlock cl -c 'CALL WIPES A'
	contains "$output" 'overwrote it, and must append'
	mkfifo gate verdict
	script late '{ cat gate; echo 1=A >>"$OBJLOCK_REPLY"; echo $? >verdict; } >/dev/null 2>&1 &'
	exits 0 objlock cl -c 'CALL LATE A'
	echo >gate
	equal "$(cat verdict)" 1
}

the_most_parameters_of_the_greatest_length_come_back() {
	script fill 'text=$(printf %032767d 7)
		for place in $(seq $#); do echo "$place=$text"; done >>"$OBJLOCK_REPLY"'
	{
		seq 255 | sed 's/.*/DCL \&V& *CHAR 32767/'
		echo "CALL FILL ($(seq 255 | sed 's/^/\&V/' | tr '\n' ' '))"
		echo 'SNDPGMMSG (%SST(&V1 32766 2) *CAT %SST(&V255 32766 2))'
	} >fill.clp
	exits 0 su alice -c "PATH=$PATH objlock cl fill.clp"
	equal "$output" 0707
}

calls_leave_no_descriptors_behind() {
	script count 'ls /proc/$PPID/fd | wc -l'
	runs 0 <<-'END'
		CALL COUNT
		CALL COUNT
		CALL COUNT
	END
	equal "$output" "${output%%,*},${output%%,*},${output%%,*},"
}

run_cases every_type_can_be_answered bytes_that_no_argument_can_hold_are_in_the_environment \
	an_escape_has_its_id_and_data_and_comes_with_the_answers \
	a_failure_keeps_the_answers_and_a_death_does_not a_bad_line_changes_nothing_and_is_named \
	an_answer_cannot_be_wiped_out_or_come_late_in_silence \
	the_most_parameters_of_the_greatest_length_come_back calls_leave_no_descriptors_behind
