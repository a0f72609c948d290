#!/bin/sh
# SPDX-License-Identifier: MIT
# Sending, receiving and removing messages in CL, and the system log.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

# The guest has no other daemon on /dev/log.
start_log() {
	[ ! -e /dev/log ] || fail 'something else has /dev/log'
	syslogd -n -O "$PWD/log" &
	logger=$!
	trap 'kill $logger; wait; rm -f /dev/log' EXIT
	await test -S /dev/log
}

# Prints the level and text of what objlock has logged.
logged() {
	logger the-end
	await grep the-end log
	sed -n 's/.* user\.\([a-z]*\) objlock: /\1 /p' log
}

a_failure_is_received_with_its_data() {
	gives 0 'CPF9801 15 QCPFMSG QSYS 40 27|There is no *LIBL/GONE *PGM.|GONE|[] 0' <<-'END'
		DCL &ID *CHAR 7
		DCL &TYPE *CHAR 2
		DCL &FILE *CHAR 10
		DCL &LIB *CHAR 10
		DCL &TEXT *CHAR 80
		DCL &DATA *CHAR 80
		DCL &SEV *DEC 2
		DCL &SIZE *DEC 5
		CHKOBJ GONE *PGM
		MONMSG CPF9801
		RCVMSG MSGTYPE(*EXCP) MSGID(&ID) RTNTYPE(&TYPE) MSGF(&FILE) SNDMSGFLIB(&LIB) +
		  MSG(&TEXT) MSGDTA(&DATA) MSGDTALEN(&SIZE) SEV(&SEV)
		SNDPGMMSG (&ID |> &TYPE |> &FILE |> &LIB |> %CHAR(&SEV) |> %CHAR(&SIZE))
		SNDPGMMSG &TEXT
		SNDPGMMSG %SST(&DATA 8 10)
		RCVMSG MSGID(&ID) MSGLEN(&SIZE)
		SNDPGMMSG ('[' || &ID |< ']' |> %CHAR(&SIZE))
	END
}

messages_come_in_order_and_exceptions_newest_first() {
	gives 0 'a|b|c|USR0002|USR0001|b|a|c|none' <<-'END'
		DCL &M *CHAR 7
		SNDPGMMSG 'a' TOPGMQ(*SAME)
		SNDPGMMSG MSGID(USR0001) MSGF(M) TOPGMQ(*SAME) MSGTYPE(*ESCAPE)
		MONMSG USR0000
		SNDPGMMSG 'b' TOPGMQ(*SAME) MSGTYPE(*COMP)
		SNDPGMMSG MSGID(USR0002) MSGF(M) TOPGMQ(*SAME) MSGTYPE(*ESCAPE)
		MONMSG USR0000
		SNDPGMMSG 'c' TOPGMQ(*SAME)
		RCVMSG MSGTYPE(*EXCP) MSGID(&M)
		SNDPGMMSG &M
		RCVMSG MSGTYPE(*EXCP) MSGID(&M)
		SNDPGMMSG &M
		RCVMSG MSGTYPE(*COMP) MSG(&M)
		SNDPGMMSG &M
		NEXT: RCVMSG RMV(*NO) MSG(&M)
		IF (&M = ' ') THEN(GOTO END)
		SNDPGMMSG &M
		GOTO NEXT
		END: SNDPGMMSG 'none'
	END
}

keys_name_messages_and_step_between_them() {
	gives 0 'a|b|c|a|c|b|a|CPF2551|CPF2410|c' <<-'END'
		DCL &M *CHAR 7
		DCL &KEY *CHAR 4
		DCL &B *CHAR 4
		SNDPGMMSG 'a' TOPGMQ(*SAME)
		SNDPGMMSG 'b' TOPGMQ(*SAME) KEYVAR(&B)
		SNDPGMMSG 'c' TOPGMQ(*SAME)
		RCVMSG MSGTYPE(*NEXT) MSGKEY(*TOP) RMV(*NO) MSG(&M)
		SNDPGMMSG &M
		RCVMSG MSGTYPE(*LAST) RMV(*NO) MSG(&M) KEYVAR(&KEY)
		BACK: SNDPGMMSG &M
		RCVMSG MSGTYPE(*PRV) MSGKEY(&KEY) RMV(*NO) MSG(&M) KEYVAR(&KEY)
		IF (&KEY *NE ' ') THEN(GOTO BACK)
		RCVMSG MSGTYPE(*DIAG) MSGKEY(&B)
		MONMSG CPF2551 EXEC(SNDPGMMSG 'CPF2551')
		RMVMSG MSGKEY(&B)
		RCVMSG MSGKEY(&B)
		MONMSG CPF2410 EXEC(SNDPGMMSG 'CPF2410')
		RCVMSG MSGTYPE(*NEXT) MSGKEY(&B) MSG(&M)
		SNDPGMMSG &M
	END
}

# Among so many keys are those with a NUL, a blank or a quote in them.
any_key_works_and_the_oldest_messages_go() {
	cat >many.clp <<-'END'
		DCL &KEY *CHAR 4
		DCL &M *CHAR 5
		DCL &GOT *CHAR 5
		DCL &N *DEC 5
		SEND: CHGVAR &N (&N + 1)
		CHGVAR &M &N
		SNDPGMMSG &M TOPGMQ(*SAME) KEYVAR(&KEY)
		IF (&N < 300) THEN(DO)
		  RCVMSG MSGKEY(&KEY) RMV(*NO) MSG(&GOT)
		  IF (&GOT *NE &M) THEN(SNDPGMMSG 'wrong message' MSGTYPE(*ESCAPE))
		ENDDO
		IF (&N < 5000) THEN(GOTO SEND)
		RCVMSG MSGTYPE(*FIRST) MSG(&GOT)
		SNDPGMMSG &GOT
	END
	exits 0 objlock cl many.clp
	equal "$(echo "$output" | tail -n 1)" 00905
}

the_usual_handler_passes_on_what_it_received() {
	gives 1 "CPF0939: There is no *LIBL/GATE *DTAARA.|main.clp:15: CPF1085: $(
		)Nothing was allocated." <<-'END'
		PGM
		DCL &ID *CHAR 7
		DCL &DATA *CHAR 100
		DCL &FILE *CHAR 10
		DCL &LIB *CHAR 10
		MONMSG CPF0000 EXEC(GOTO ERROR)
		ALCOBJ ((GATE *DTAARA *EXCL)) 0
		RETURN
		ERROR: RCVMSG MSGTYPE(*DIAG) MSGDTA(&DATA) MSGID(&ID) MSGF(&FILE) MSGFLIB(&LIB)
		IF (&ID *NE '       ') THEN(DO)
		  SNDPGMMSG MSGID(&ID) MSGF(&LIB/&FILE) MSGDTA(&DATA) MSGTYPE(*DIAG)
		  GOTO ERROR
		ENDDO
		RCVMSG MSGTYPE(*EXCP) MSGDTA(&DATA) MSGID(&ID) MSGF(&FILE) MSGFLIB(&LIB)
		SNDPGMMSG MSGID(&ID) MSGF(&LIB/&FILE) MSGDTA(&DATA) MSGTYPE(*ESCAPE)
		ENDPGM
	END
}

rmvmsg_clears_one_queue() {
	gives 0 'old|new|outer|new|[]|outer|[]' <<-'END'
		DCL &M *CHAR 7
		SNDPGMMSG 'old' TOPGMQ(*SAME)
		SNDPGMMSG 'new' TOPGMQ(*SAME)
		SNDPGMMSG 'outer' TOPGMQ(*EXT)
		RCVMSG RMV(*NO)
		RMVMSG CLEAR(*OLD)
		RCVMSG MSGTYPE(*FIRST) RMV(*NO) MSG(&M)
		SNDPGMMSG &M
		RMVMSG CLEAR(*ALL)
		RCVMSG MSGTYPE(*FIRST) MSG(&M)
		SNDPGMMSG ('[' || &M |< ']')
		RCVMSG PGMQ(*EXT) RMV(*NO) MSG(&M)
		SNDPGMMSG &M
		RMVMSG PGMQ(*EXT) CLEAR(*ALL)
		RCVMSG PGMQ(*EXT) MSGTYPE(*LAST) MSG(&M)
		SNDPGMMSG ('[' || &M |< ']')
	END
}

a_named_queue_has_what_this_process_sent() {
	gives 0 'one|[]|one|[]' <<-'END'
		DCL &M *CHAR 7
		SNDMSG 'one' QTEMP/NOTES
		SNDMSG 'other' QTEMP/OTHER
		RCVMSG MSGQ(QTEMP/NOTES) RMV(*NO) MSG(&M)
		SNDPGMMSG &M
		RCVMSG MSGQ(QTEMP/NOTES) RMV(*NO) MSG(&M)
		SNDPGMMSG ('[' || &M |< ']')
		CHGMSGQ QTEMP/NOTES RESET(*YES)
		RCVMSG MSGQ(QTEMP/NOTES) RMV(*NO) MSG(&M)
		SNDPGMMSG &M
		CLRMSGQ QTEMP/NOTES
		RCVMSG MSGQ(QTEMP/NOTES) MSGTYPE(*FIRST) MSG(&M)
		SNDPGMMSG ('[' || &M |< ']')
	END
	gives 0 "RCVMSG: SHARED is empty, but other jobs' messages never reach it." <<-'END'
		RCVMSG MSGQ(SHARED)
		RCVMSG MSGQ(SHARED)
	END
	echo 'RCVMSG WAIT(*MAX)' >stuck.clp
	exits 1 objlock cl stuck.clp
	contains "$output" 'CPF9898: RCVMSG would wait for ever'
}

the_operator_is_the_system_log() {
	start_log
	cat >tell.clp <<-'END'
		PGM &TEXT
		DCL &TEXT *CHAR 60
		SNDMSG &TEXT TOUSR(*SYSOPR)
		SNDPGMMSG MSGID(MEM0001) MSGF(MIDAS) MSGDTA('both') TOPGMQ(*EXT) TOMSGQ(OPER *HSTLOG)
		SNDPGMMSG 'private' TOMSGQ(QTEMP/NOTES)
		SNDPGMMSG 'to the caller'
		SNDBRKMSG 'going down' *ALLWS
		SNDUSRMSG 'mount it' TOUSR(BOB)
	END
	printf '%s\n' 'objlock cl tell.clp "$(printf "%%n%%s\n<0>forged\033[2J")"' >tell.sh
	exits 0 su alice -c 'sh tell.sh'
	equal "$output" 'MEM0001: both
private
to the caller
mount it'
	equal "$(logged)" 'notice Message to QSYSOPR from TELL, user alice: %n%s\x0a<0>forged\x1b[2J
notice Message to OPER from TELL, user alice: MEM0001: both
notice Message to QHST from TELL, user alice: MEM0001: both
notice Message to *ALLWS from TELL, user alice: going down
warn Unanswered inquiry to BOB from TELL, user alice: mount it'
}

an_inquiry_gets_its_default_reply() {
	gives 0 'Retry?|*N 24|Again?|*N|Sure?|N' <<-'END'
		DCL &KEY *CHAR 4
		DCL &REPLY *CHAR 5
		DCL &TYPE *CHAR 2
		SNDPGMMSG 'Retry?' TOMSGQ(QTEMP/OPER) MSGTYPE(*INQ) KEYVAR(&KEY)
		RCVMSG MSGKEY(&KEY) WAIT(*MAX) MSG(&REPLY) RTNTYPE(&TYPE)
		SNDPGMMSG (&REPLY |> &TYPE)
		SNDPGMMSG 'Again?' TOPGMQ(*EXT) MSGTYPE(*INQ) RPYMSGQ(REPLIES)
		RCVMSG MSGQ(REPLIES) MSGTYPE(*RPY) WAIT(*MAX) MSG(&REPLY)
		SNDPGMMSG &REPLY
		SNDUSRMSG 'Sure?' VALUES(Y N) DFT(N) TOMSGQ(*EXT) MSGRPY(&REPLY)
		SNDPGMMSG &REPLY
	END
	printf '%s\n' "ASK: SNDPGMMSG 'Well?' TOPGMQ(*EXT) MSGTYPE(*INQ)" 'GOTO ASK' >nag.clp
	exits 1 timeout 30 objlock cl nag.clp
	contains "$output" 'CPF9898: nobody has answered 100 inquiries'
}

what_release_1_ignored_cannot_fail() {
	gives 0 'USR0001: a|b|c|USR0002: status' <<-'END'
		DCL &BLANK *CHAR 10
		MONMSG USR0000 EXEC(RETURN)
		SNDPGMMSG MSGID(USR0001) MSGF(&BLANK/&BLANK) MSGDTA('a')
		SNDPGMMSG 'b' TOMSGQ(&BLANK) TOUSR('not a name')
		SNDPGMMSG 'c' TOPGMQ(*PRV (QCMD *NONE *NONE))
		SNDPGMMSG MSGID(USR0002) MSGDTA('status') MSGTYPE(*STATUS) TOPGMQ(*SAME)
	END
	gives 0 'caught' <<-'END'
		CALL QCMDEXC ('SNDPGMMSG MSGID(USR0001) MSGTYPE(*ESCAPE)' 41)
		MONMSG USR0001 EXEC(SNDPGMMSG 'caught')
	END
}

bad_commands_are_refused_before_the_start() {
	refuses 'RCVMSG MSGID(&C)' 'MSGID needs a *CHAR variable of length 7 or more'
	refuses 'RCVMSG MSGLEN(&C)' 'MSGLEN needs a numeric variable'
	refuses "SNDPGMMSG 'a' KEYVAR(&N)" 'KEYVAR needs a *CHAR variable'
	refuses 'RCVMSG MSGTYPE(*NEXT)' 'MSGTYPE(*NEXT) needs MSGKEY'
	refuses 'RMVMSG' 'RMVMSG needs MSGKEY'
	refuses "SNDMSG 'a'" 'SNDMSG needs either TOUSR or TOMSGQ'
	refuses "SNDPGMMSG 'a' TOPGMQ(*ALLINACT)" 'only RMVMSG takes *ALLINACT'
}

run_cases a_failure_is_received_with_its_data messages_come_in_order_and_exceptions_newest_first \
	keys_name_messages_and_step_between_them any_key_works_and_the_oldest_messages_go \
	the_usual_handler_passes_on_what_it_received rmvmsg_clears_one_queue \
	a_named_queue_has_what_this_process_sent the_operator_is_the_system_log \
	an_inquiry_gets_its_default_reply what_release_1_ignored_cannot_fail \
	bad_commands_are_refused_before_the_start
