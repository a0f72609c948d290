#!/bin/sh
# SPDX-License-Identifier: MIT
# CHGJOB and RTVJOBA, and the commands that have nothing to do here.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

switches_are_set_cleared_and_left() {
	gives 0 '00000000|10100001|00110001|on|01000010' <<-'END'
		DCL &SWS *CHAR 8
		DCL &NEW *CHAR 8 '01000010'
		RTVJOBA SWS(&SWS)
		SNDPGMMSG &SWS
		CHGJOB SWS(10100001)
		RTVJOBA SWS(&SWS)
		SNDPGMMSG &SWS
		CHGJOB SWS(0xx1XXXX)
		CHGJOB SWS(*SAME) DFTWAIT(5)
		RTVJOBA SWS(&SWS)
		SNDPGMMSG &SWS
		IF %SWITCH(0X11XXX1) THEN(SNDPGMMSG 'on')
		CHGJOB SWS(00000000)
		CHGJOB SWS(&NEW)
		RTVJOBA SWS(&SWS)
		SNDPGMMSG &SWS
	END
}

switches_are_the_jobs_and_no_other_jobs() {
	printf '%s\n' 'DCL &S *CHAR 8' 'RTVJOBA SWS(&S)' 'SNDPGMMSG &S' 'CHGJOB SWS(XXXXXX11)' >show.clp
	printf '%s\n' '#!/bin/sh' 'exec objlock cl show.clp' >child
	chmod +x child
	gives 0 '10000000|10000011' <<-'END'
		DCL &SWS *CHAR 8
		CHGJOB SWS('1XXXXXXX')
		CALL CHILD
		RTVJOBA SWS(&SWS)
		SNDPGMMSG &SWS
	END
	equal "$(objlock cl show.clp)" 00000000
}

a_job_has_a_name_a_user_and_the_modules_number() {
	cat >9-to-5.clp <<-'END'
		DCL &JOB *CHAR 10
		DCL &USER *CHAR 10
		DCL &NBR *CHAR 6
		DCL &TYPE *CHAR 1
		RTVJOBA &JOB &USER &NBR TYPE(&TYPE)
		SNDPGMMSG (&JOB |> &USER |> &TYPE |> &NBR)
		ALCOBJ ((QGPL *LIB *SHRRD))
		WRKOBJLCK QGPL *LIB
	END
	exits 0 su alice -c 'objlock cl 9-to-5.clp'
	number=$(echo "$output" | awk '$2 == "alice" { printf "%06d", $1 }')
	equal "$(echo "$output" | head -n 1)" "Q_TO_5 ALICE 0 $number"
}

the_library_list_and_the_wait_are_the_modules() {
	gives 0 'SECOND     FIRST|FIRST *NONE|7|-1|too short' <<-'END'
		DCL &LIST *CHAR 275
		DCL &SHORT *CHAR 15
		DCL &CURRENT *CHAR 10
		DCL &GROUP *CHAR 10
		DCL &WAIT *DEC 7
		CRTLIB FIRST
		CRTLIB SECOND
		CHGLIBL (SECOND FIRST) FIRST
		CHGJOB DFTWAIT(7)
		RTVJOBA USRLIBL(&LIST) CURLIB(&CURRENT) ASPGRP(&GROUP) DFTWAIT(&WAIT)
		SNDPGMMSG &LIST
		SNDPGMMSG (&CURRENT |> &GROUP)
		SNDPGMMSG &WAIT
		CHGJOB DFTWAIT(*NOMAX)
		RTVJOBA DFTWAIT(&WAIT)
		SNDPGMMSG &WAIT
		RTVJOBA USRLIBL(&SHORT)
		MONMSG CPF098A EXEC(SNDPGMMSG 'too short')
	END
}

a_setting_is_read_back_and_can_be_restored() {
	gives 0 '2 *SECLVL 20 *YES PAY/SLIPS night|4 *NOLIST 50 *NO QGPL/QPRINT' <<-'END'
		DCL &LEVEL *CHAR 1
		DCL &SEV *DEC 2
		DCL &TEXT *CHAR 10
		DCL &PTY *DEC 2
		DCL &CL *CHAR 10
		DCL &LIB *CHAR 10
		DCL &Q *CHAR 10
		DCL &PRT *CHAR 30
		DCL &SAVED *CHAR 200
		DCL &PASS *DEC 1
		RTVJOBA LOGLVL(&LEVEL) LOGSEV(&SEV) LOGTYPE(&TEXT) RUNPTY(&PTY) LOGCLPGM(&CL) +
		  OUTQ(&Q) OUTQLIB(&LIB) PRTTXT(&PRT)
		CHGJOB LOG(&LEVEL &SEV &TEXT) RUNPTY(&PTY) LOGCLPGM(&CL) OUTQ(&LIB/&Q) PRTTXT(&PRT)
		CHGVAR &SAVED 'CHGJOB LOG(4 *SAME *NOLIST) RUNPTY(50) LOGCLPGM(*NO) +
		  OUTQ(QGPL/QPRINT) PRTTXT(*BLANK)'
		CHGJOB LOG(2 00 *SECLVL) RUNPTY(20) LOGCLPGM(*YES) OUTQ(PAY/SLIPS) PRTTXT('night') +
		  INQMSGRPY(*SYSRPYL) TIMESLICE(2000) JOBMSGQFL(*PRTWRAP) STSMSG(*NONE) JOBPTY(5)
		SHOW: RTVJOBA LOGLVL(&LEVEL) LOGTYPE(&TEXT) RUNPTY(&PTY) LOGCLPGM(&CL) OUTQ(&Q) +
		  OUTQLIB(&LIB) PRTTXT(&PRT)
		CHGVAR &PRT (&LIB |< '/' || &Q |> &PRT)
		SNDPGMMSG (&LEVEL |> &TEXT |> %CHAR(&PTY) |> &CL |> &PRT)
		CALL QCMDEXC (&SAVED 200)
		CHGVAR &PASS (&PASS + 1)
		IF (&PASS = 1) THEN(GOTO SHOW)
	END
}

# date_after KEYWORDS: prints the job's date in three ways after CHGJOB.
date_after() {
	printf '%s\n' 'DCL &D *CHAR 6' 'DCL &C *CHAR 7' 'DCL &W *CHAR 4' "CHGJOB $1" \
		'MONMSG CPF0001' 'RTVJOBA DATE(&D) CYMDDATE(&C) DAYOFWEEK(&W)' \
		'SNDPGMMSG (&D |> &C |> &W)' >date.clp
	objlock cl date.clp
}

the_date_follows_the_format() {
	equal "$(date_after 'DATE(022924)')" '022924 1240229 *THU'
	equal "$(date_after "DATE('1/2/99') DATFMT(*DMY)")" '010299 0990201 *MON'
	equal "$(date_after 'DATFMT(YMD) DATE(20400101)')" '400101 1400101 *SUN'
	equal "$(date_after 'DATFMT(*JUL) DATE(24366)')" '24366 1241231 *TUE'
	# No such day, so the format stays too. Midnight may pass between the two looks.
	before=$(date +%m%d%y)
	got=$(date_after 'DATFMT(*DMY) DATE(290223)')
	contains "$before $(date +%m%d%y)" "${got%% *}"
	printf '%s\n' 'DCL &M *DEC 3' 'DCL &Z *CHAR 10' 'RTVJOBA TIMOFFSET(&M) TIMZON(&Z)' \
		'SNDPGMMSG (%CHAR(&M) |> &Z)' >zone.clp
	equal "$(TZ=NST3:30 objlock cl zone.clp)" '-210 QN0330NST'
}

bad_attributes_are_refused() {
	refuses 'CHGJOB SWS(0101)' "'0101' is not valid for SWS"
	refuses 'CHGJOB SWS(XXXXXXX2)' 'eight of 0, 1 and X'
	refuses 'CHGJOB LOG(5)' "'5' is not valid for LOGLVL"
	refuses 'RTVJOBA JOB(&C)' 'JOB needs a *CHAR variable of length 10 or more'
	refuses 'RTVJOBA RUNPTY(&C)' 'RUNPTY needs a numeric variable'
	gives 0 '00000000' <<-'END'
		DCL &SWS *CHAR 8 '1111'
		CHGJOB SWS(&SWS)
		MONMSG CPF0001 EXEC(RTVJOBA SWS(&SWS))
		SNDPGMMSG &SWS
	END
}

what_concerns_another_job_is_the_sites() {
	printf '%s\n' 'DCL &J *CHAR 10' 'CHGJOB * SWS(1XXXXXXX)' 'RCVMSG MSGQ(DONE) WAIT(5)' \
		'RCVMSG MSGQ(QTEMP/DONE) WAIT(*MAX)' >own.clp
	exits 0 objlock cl --check own.clp
	for command in 'CHGJOB &J/&J/&J SWS(1XXXXXXX)' 'CHGJOB JOB(NIGHTLY) RUNPTY(9)' \
		'CHGJOB JOB(&J) RUNPTY(9)' 'DSPJOBLOG &J/&J/&J *PRINT' \
		'DSPJOBLOG OUTPUT(*OUTFILE) OUTFILE(QTEMP/LOG)' \
		'RCVMSG MSGQ(DONE) WAIT(*MAX) MSG(&J)'; do
		printf '%s\n' 'DCL &J *CHAR 10' "$command" >other.clp
		exits 3 objlock cl --check other.clp
		contains "$output" "${command%% *}"
	done
	printf '%s\n' "DCL &J *CHAR 10 '*'" 'CHGJOB &J DFTWAIT(5)' 'DSPJOBLOG &J' >own.clp
	exits 0 objlock cl own.clp
}

tidying_frees_no_lock() {
	cat >tidy.clp <<-'END'
		ALCOBJ ((QGPL *LIB *SHRRD))
		RCLRSC LVL(*CALLER)
		RCLACTGRP *ELIGIBLE
		RCLDDMCNV
		DMPCLPGM
		DMPJOB
		OVRMSGF MIDASMSG QGPL/GBMIDASMSG
		SETATNPGM *CURRENT *OFF
		OVRDBF ANY *FILE *ALL *START SHARE(*YES)
		DLTOVR *PRTF *JOB
		WRKOBJLCK QGPL *LIB *NONE *PRINT
	END
	exits 0 objlock cl tidy.clp
	equal "$(echo "$output" | awk 'NR > 1 { print $5, $6 }')" '*SHRRD HELD'
}

run_cases switches_are_set_cleared_and_left switches_are_the_jobs_and_no_other_jobs \
	a_job_has_a_name_a_user_and_the_modules_number \
	the_library_list_and_the_wait_are_the_modules a_setting_is_read_back_and_can_be_restored \
	the_date_follows_the_format bad_attributes_are_refused \
	what_concerns_another_job_is_the_sites tidying_frees_no_lock
