#!/bin/sh
# SPDX-License-Identifier: MIT
# Overrides, and the call levels that they belong to.
# shellcheck shell=dash disable=SC2154,SC2016
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh
# shellcheck source=selftests/lib/cl_run.sh
. /selftests/lib/cl_run.sh

export OBJLOCK_COMMANDS=/usr/libexec/objlock/commands

# Each member has its own name for data, and SHOW prints that of the one that LEDGER opens.
prepare() {
	local name

	for name in LEDGER JAN FEB OUT; do
		echo "$name" >"$name"
		objlock cl -c "DLTF QGPL/$name" 2>/dev/null || :
		objlock cl -c "CRTPF QGPL/$name"
		objlock bind "QGPL/$name" "$name"
	done
	printf '%s\n' 'CPYF LEDGER OUT MBROPT(*REPLACE)' "CALL cat ('OUT')" >SHOW.clp
}

a_callees_overrides_end_with_it() {
	prepare
	printf '%s\n' 'OVRDBF LEDGER FEB' 'OVRDBF LEDGER JAN' 'TFRCTL SHOW' >MOVES.clp
	printf '%s\n' "CALL QCMDEXC ('OVRDBF LEDGER FEB' 17)" 'CALL SHOW' \
		"SNDPGMMSG 'x' MSGTYPE(*ESCAPE)" >FAILS.clp
	gives 0 'JAN|LEDGER|FEB|LEDGER' <<-'END'
		CALL MOVES
		CALL SHOW
		CALL FAILS
		MONMSG CPF9898
		CALL SHOW
	END
}

a_callee_deletes_only_its_own() {
	prepare
	printf '%s\n' 'OVRDBF LEDGER FEB' 'CALL SHOW' 'DLTOVR *ALL' 'DLTOVR LEDGER' 'CALL SHOW' \
		>TIDIES.clp
	gives 0 'FEB|JAN|JAN' <<-'END'
		OVRDBF LEDGER JAN
		CALL TIDIES
		CALL SHOW
	END
}

a_callers_override_has_the_last_word() {
	prepare
	printf '%s\n' 'OVRDBF LEDGER SHARE(*YES)' 'CALL SHOW' 'OVRDBF LEDGER JAN' 'CALL SHOW' \
		'OVRDBF LEDGER JAN SECURE(*YES)' 'CALL SHOW' >INNER.clp
	gives 0 'JAN|FEB|JAN' <<-'END'
		OVRDBF LEDGER JAN
		OVRDBF JAN FEB
		CALL INNER
	END
}

the_jobs_and_a_scripts_outlast_the_call() {
	prepare
	echo 'OVRDBF LEDGER JAN OVRSCOPE(*JOB)' >SETS.clp
	printf '%s\n' 'OVRDBF LEDGER FEB' 'DLTOVR *ALL LVL(*JOB)' 'CALL SHOW' >CLEARS.clp
	printf '%s\n' '#!/usr/bin/objlock cl' 'OVRDBF LEDGER FEB' >old
	chmod +x old
	gives 0 'JAN|FEB|LEDGER|FEB' <<-'END'
		CALL SETS
		CALL SHOW
		CALL CLEARS
		CALL SHOW
		CALL OLD
		CALL SHOW
	END
}

run_cases a_callees_overrides_end_with_it a_callee_deletes_only_its_own \
	a_callers_override_has_the_last_word the_jobs_and_a_scripts_outlast_the_call
