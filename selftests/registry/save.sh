#!/bin/sh
# SPDX-License-Identifier: MIT
# Saving the registry and restoring it. Each case starts with the module freshly loaded.
# shellcheck shell=dash disable=SC2154
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh

# A save in format 1. Every later release must restore it, so it never changes.
fixture=/selftests/data/registry-1.clp

reload() {
	await rmmod objlock
	/selftests/suite --load
}

a_restored_save_is_saved_as_the_same_bytes() {
	reload
	objlock cl $fixture
	objlock save | diff $fixture -
	# What the commands mean, apart from how they are printed.
	exits 0 su alice -c "objlock cl -c 'CHKOBJ APP/SALES *FILE EAST AUT(*ALL)'"
	exits 1 su carol -c "objlock cl -c 'CHKOBJ APP/SALES *FILE'"
	exits 1 objlock cl -c 'CHKOBJ ARCHIVE/OLD *FILE ASPDEV(COLD2)'
	contains "$output" CPFB8ED
}

restoring_over_existing_objects_changes_none() {
	reload
	objlock cl $fixture
	objlock cl -c 'CHGOBJ APP/BYDATE *FILE AUT(*EXCLUDE) WAITRCD(1)'
	objlock cl -c 'CRTDTAARA APP/NEWER'
	objlock save >before
	objlock cl -c 'DLTF APP/REPORT'
	objlock run QSYS/QGPL:lib:shrrd QSYS/DSP01:devd:exclrd -- sh -c "objlock cl $fixture; exit"
	objlock save | diff before -
}

the_largest_definitions_come_back() {
	reload
	{
		echo 'CRTPF QGPL/PHYSICAL00 MBR(*NONE)'
		seq 1000 1255 | sort -r | sed 's|.*|ADDPFM PHYSICAL00 MEMBER&|'
		echo "CRTLF QGPL/WIDE DTAMBRS((PHYSICAL00 ($(seq 1000 1255 | sed 's/^/MEMBER/' | xargs))))"
		seq 4000000000 4000000255 | sed 's|.*|GRTOBJAUT WIDE *FILE & *ALL\nRVKOBJAUT WIDE *FILE & *ADD|'
		echo 'CRTDTAARA QTEMP/PRIVATE'
	} | objlock cl -
	objlock save >first
	equal "$(grep -c ^ADDPFM first) $(grep -c QTEMP first)" '256 0'
	reload
	objlock cl first
	objlock save | cmp first -
}

any_quoted_name_comes_back() {
	reload
	awk 'BEGIN {
		for (code = 33; code < 127; code++) {
			mark = sprintf("%c", code)
			if (index("*?\"\047", mark))
				continue
			name = "\047\"" mark "/&" mark "\"\047"
			print "CRTLIB " name "\nCHGCURLIB " name "\nCRTPF " name "\nCRTLF LF DTAMBRS(" name ")"
		}
	}' | objlock cl -
	objlock save >first
	equal "$(grep -c ^ADDLFM first)" 90
	reload
	objlock cl first
	objlock save | cmp first -
}

a_damaged_or_newer_save_restores_nothing() {
	reload
	objlock save >empty
	head -n 20 $fixture >short
	exits 1 objlock cl short
	contains "$output" 'cut short'
	sed '1s/1/3/' $fixture >newer
	exits 1 objlock cl newer
	contains "$output" 'this objlock restores only save format 1'
	objlock save | cmp empty -
}

a_user_saves_and_restores_what_is_theirs() {
	reload
	su alice -c "objlock cl -c 'CRTPF QGPL/HERS AUT(*USE) USRAUT((bob *ALL))'; objlock save" >hers
	reload
	su alice -c 'objlock cl hers && objlock save' | cmp hers -
	contains "$(cat hers)" 'OWNER(1001) AUT(*USE) USRAUT((1002 (*ALL)))'
}

a_save_of_a_changing_registry_can_be_restored() {
	reload
	seq 150 | sed 's|.*|CRTDTAARA QGPL/STEADY&|' | objlock cl -
	printf '%s\n' 'AGAIN: CRTLIB CHURN' 'CRTPF CHURN/PF' 'CRTLF CHURN/LF DTAMBRS(PF)' \
		'DLTLIB CHURN' 'GOTO AGAIN' >churn.clp
	objlock cl churn.clp &
	trap 'kill $! 2>/dev/null || true' EXIT
	for number in 1 2 3; do
		objlock save >"save$number"
	done
	kill $!
	wait
	for number in 1 2 3; do
		reload
		objlock cl "save$number"
		objlock save | cmp "save$number" -
	done
}

a_save_names_no_list_that_it_lacks() {
	reload
	seq 300 | sed 's|.*|CRTDTAARA QGPL/STEADY&|' | objlock cl -
	seq 3000 | sed 's|.*|CRTOBJ L& *AUTL\nGRTOBJAUT QGPL/STEADY300 *DTAARA AUTL(L&)|' >churn.clp
	objlock cl churn.clp &
	trap 'kill $! 2>/dev/null || true' EXIT
	await objlock cl -c 'CHKOBJ L1 *AUTL'
	# It may give up while the registry keeps changing.
	until objlock save whole 2>errors; do
		contains "$(cat errors)" 'kept changing'
		kill $! || true
	done
	kill $! || true
	wait
	reload
	objlock cl whole
}

an_interrupted_restore_can_be_run_again() {
	reload
	entries=$(seq 2000 2099 | sed 's/.*/(& *USE)/' | xargs)
	seq 100 299 | sed "s|.*|CRTDTAARA QGPL/A& OWNER(1001) USRAUT($entries)|" | objlock cl -
	objlock save >first
	reload
	for number in 100 120 140 160 180 200 220 240; do
		objlock cl first &
		await objlock cl -c "CHKOBJ QGPL/A$number *DTAARA"
		kill $! || true
		wait
	done
	objlock cl first
	objlock save | cmp first -
}

a_save_may_be_larger_than_other_source() {
	head -n 1 $fixture >huge
	truncate -s 257M huge
	exits 1 objlock cl huge
	contains "$output" 'huge:2: CPF0001: Cannot run the program: there is a NUL byte'
}

a_users_save_leaves_out_members_over_hidden_files() {
	reload
	printf '%s\n' 'CRTLIB HIDDEN AUT(*EXCLUDE)' 'CRTPF HIDDEN/PF' \
		'CRTLF QGPL/LF DTAMBRS((HIDDEN/PF))' | objlock cl -
	su alice -c 'objlock save' >hers
	equal "$(grep -c QGPL/LF hers) $(grep -c HIDDEN hers)" '1 0'
}

# Each of these fails after a part that could succeed.
a_failed_command_leaves_the_registry_as_it_was() {
	reload
	objlock cl - <<-'END'
		CRTOBJ L1 *AUTL
		CRTOBJ L2 *AUTL
		CRTOBJ P1 *DEVD KIND(*ASP) ACTIVE(*YES)
		CRTPF QGPL/F AUTL(L1) AUT(*USE) USRAUT((7 *USE))
		CRTDTAARA QGPL/HERS OWNER(alice) AUT(*EXCLUDE)
		CRTDTAARA QGPL/SHARED AUT(*USE) USRAUT((alice (*USE *OBJMGT)) (7 *ALL))
	END
	seq 255 | sed 's|.*|GRTOBJAUT F *FILE & *USE|' | objlock cl -
	objlock save >before
	while read -r user id command; do
		exits 1 su "$user" -c "objlock cl -c '$command'"
		contains "$output" "$id"
		objlock save | diff before -
	done <<-'END'
		root CPF9898 RVKOBJAUT F *FILE AUTL(L2)
		root CPF9801 CHGOBJ F *FILE WAITRCD(5) AUTL(NOPE)
		root CPF9898 CHGOBJ F *FILE WAITRCD(5) AUTL(L2) USRAUT((7 *ALL) (300 *USE) (301 *USE))
		root CPF9898 GRTOBJAUT F *FILE USER(*PUBLIC 7 300 301) AUT(*ALL) AUTL(L2)
		root CPF0006 GRTOBJAUT F *FILE USER(*PUBLIC 7) AUT(*AUTL) AUTL(L2)
		root CPF9801 CRTOBJ S2 *DEVD KIND(*ASP) PRIMARY(P1) ACTIVE(*YES) AUTL(NOPE)
		alice CPF9898 CHGOBJ HERS *DTAARA AUT(*ALL) OWNER(bob)
		alice CPF9801 CRTOBJ QGPL/P *PSFCFG AUTL(NOPE)
		alice CPF9802 GRTOBJAUT SHARED *DTAARA USER(8 7) AUT(*USE) REPLACE(*YES)
	END
}

a_quoted_library_and_a_special_value_start_no_comment() {
	reload
	printf '%s\n' 'CRTLIB "ab"' 'CRTDTAARA "ab"/X' 'DLTOBJ "ab"/*ALL *DTAARA' | objlock cl -
	exits 1 objlock cl -c 'CHKOBJ "ab"/X *DTAARA'
	contains "$output" CPF9801
}

run_cases a_restored_save_is_saved_as_the_same_bytes restoring_over_existing_objects_changes_none \
	the_largest_definitions_come_back any_quoted_name_comes_back \
	a_damaged_or_newer_save_restores_nothing a_save_names_no_list_that_it_lacks \
	an_interrupted_restore_can_be_run_again a_save_may_be_larger_than_other_source \
	a_users_save_leaves_out_members_over_hidden_files \
	a_failed_command_leaves_the_registry_as_it_was \
	a_quoted_library_and_a_special_value_start_no_comment \
	a_user_saves_and_restores_what_is_theirs a_save_of_a_changing_registry_can_be_restored
