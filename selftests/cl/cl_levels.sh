#!/bin/sh
# SPDX-License-Identifier: MIT
# Messages between CL programs that call each other.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

each_call_has_its_own_queue() {
	cat >inner.clp <<-'END'
		DCL &M *CHAR 10
		RCVMSG MSG(&M)
		SNDPGMMSG ('[' || &M |< ']') TOPGMQ(*SAME)
		RCVMSG PGMQ(*PRV) RMV(*NO) MSG(&M)
		SNDPGMMSG &M MSGTYPE(*COMP)
		SNDPGMMSG 'left' TOPGMQ(*SAME)
	END
	gives 0 'a|b|[]|a|left|[]|b|left|a' <<-'END'
		DCL &M *CHAR 10
		SNDPGMMSG 'a' TOPGMQ(*SAME)
		SNDPGMMSG 'b' TOPGMQ(*SAME)
		CALL INNER
		CALL INNER
		RCVMSG MSGTYPE(*COMP) MSG(&M)
		SNDPGMMSG &M
	END
}

what_ended_programs_left_can_be_removed() {
	echo "SNDPGMMSG 'left' TOPGMQ(*SAME)" >inner.clp
	printf '%s\n' "SNDPGMMSG 'kept' TOPGMQ(*SAME)" 'CALL INNER' \
		'RMVMSG PGMQ(*ALLINACT) CLEAR(*ALL)' DSPJOBLOG >main.clp
	exits 0 env PATH="$PWD:$PATH" objlock cl main.clp
	equal "$(echo "$output" | tail -n +3 | cut -c 21-)" '*INFO   -       kept'
}

a_program_learns_its_own_name_and_its_callers() {
	cat >inner.clp <<-'END'
		DCL &KEY *CHAR 4
		DCL &SHORT *CHAR 80
		DCL &LONG *CHAR 720
		SNDPGMMSG 'who' KEYVAR(&KEY)
		RCVMSG PGMQ(*PRV) MSGKEY(&KEY) RMV(*NO) SENDER(&SHORT)
		RCVMSG MSGKEY(&KEY) SENDER(&LONG) SENDERFMT(*LONG)
		SNDPGMMSG (%SST(&SHORT 1 10) |> %SST(&SHORT 11 10) |> %SST(&SHORT 27 10) |> +
		  %SST(&SHORT 56 10))
		SNDPGMMSG (%SST(&LONG 42 10) |> %SST(&LONG 355 10) |> %SST(&LONG 681 10))
	END
	echo 'CALL INNER' >middle.clp
	gives 0 'who|MAIN ROOT INNER MIDDLE|INNER MIDDLE ROOT' <<-'END'
		CALL MIDDLE
	END
}

an_escape_passes_the_programs_in_between() {
	echo "SNDPGMMSG MSGID(USR0001) MSGF(M) MSGTYPE(*ESCAPE) TOPGMQ(*SAME (MAIN))" >inner.clp
	printf '%s\n' 'CALL INNER' "MONMSG USR0001 EXEC(SNDPGMMSG 'wrong')" >middle.clp
	gives 0 'USR0001' <<-'END'
		DCL &ID *CHAR 7
		CALL MIDDLE
		MONMSG USR0001 EXEC(RCVMSG MSGTYPE(*EXCP) MSGID(&ID))
		SNDPGMMSG &ID
	END
}

an_unmonitored_escape_brings_its_diagnostics() {
	echo 'ALCOBJ ((GATE *DTAARA *EXCL)) 0' >inner.clp
	gives 0 'CPF0939 CPF1085' <<-'END'
		DCL &CAUSE *CHAR 7
		DCL &ID *CHAR 7
		CALL INNER
		MONMSG CPF0000
		RCVMSG MSGTYPE(*DIAG) MSGID(&CAUSE)
		RCVMSG MSGTYPE(*EXCP) MSGID(&ID)
		SNDPGMMSG (&CAUSE |> &ID)
	END
}

status_and_notify_end_the_sender_only_if_monitored() {
	printf '%s\n' 'PGM &TYPE' 'DCL &TYPE *CHAR 7' \
		"SNDPGMMSG MSGID(USR0001) MSGF(M) MSGDTA('x') MSGTYPE(&TYPE)" \
		"SNDPGMMSG 'went on'" >inner.clp
	gives 0 'USR0001: x|went on|USR0001: x|went on|status|notify' <<-'END'
		CALL INNER '*STATUS'
		MONMSG CPF0000 EXEC(SNDPGMMSG 'wrong')
		CALL INNER '*NOTIFY'
		CALL INNER '*STATUS'
		MONMSG USR0001 EXEC(SNDPGMMSG 'status')
		CALL INNER '*NOTIFY'
		MONMSG USR0001 EXEC(SNDPGMMSG 'notify')
	END
}

a_handler_for_the_function_check_receives_it_first() {
	gives 0 'CPF9999 CPF9801' <<-'END'
		DCL &FIRST *CHAR 7
		DCL &SECOND *CHAR 7
		MONMSG CPF9999 EXEC(GOTO ERROR)
		CHKOBJ GONE *PGM
		ERROR: RCVMSG MSGTYPE(*EXCP) MSGID(&FIRST)
		RCVMSG MSGTYPE(*EXCP) MSGID(&SECOND)
		SNDPGMMSG (&FIRST |> &SECOND)
	END
}

the_apis_pass_a_failure_on() {
	cat >inner.clp <<-'END'
		MONMSG CPF0000 EXEC(GOTO ERROR)
		ALCOBJ ((GATE *DTAARA *EXCL)) 0
		ERROR: CALL QMHMOVPM (' ' '*DIAG' X'00000001' '*' X'00000001' X'00000000')
		CALL QMHRSNEM (' ' X'00000000')
	END
	gives 0 'There is no *LIBL/GATE *DTAARA.|CPF24BC|CPF24A5|CPF2508' <<-'END'
		DCL &TEXT *CHAR 80
		DCL &ERROR *CHAR 16 X'00000010'
		CALL INNER
		MONMSG CPF1085 EXEC(RCVMSG MSGTYPE(*DIAG) MSG(&TEXT))
		SNDPGMMSG &TEXT
		RMVMSG CLEAR(*ALL)
		CALL QMHRSNEM (' ' &ERROR)
		SNDPGMMSG %SST(&ERROR 9 7)
		CALL QMHMOVPM (' ' '*DIAG' X'7FFFFFFF' '*' X'00000001' &ERROR)
		SNDPGMMSG %SST(&ERROR 9 7)
		CALL QMHMOVPM (' ' '*ESCAPE' X'00000001' '*' X'00000000' &ERROR)
		SNDPGMMSG %SST(&ERROR 9 7)
	END
	exits 1 timeout 30 objlock cl inner.clp
	equal "$output" 'CPF0939: There is no *LIBL/GATE *DTAARA.
inner.clp:4: CPF1085: Nothing was allocated.'
}

run_cases each_call_has_its_own_queue what_ended_programs_left_can_be_removed \
	a_program_learns_its_own_name_and_its_callers an_escape_passes_the_programs_in_between \
	an_unmonitored_escape_brings_its_diagnostics \
	status_and_notify_end_the_sender_only_if_monitored \
	a_handler_for_the_function_check_receives_it_first the_apis_pass_a_failure_on
