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
	sed '1s/1/2/' $fixture >newer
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

run_cases a_restored_save_is_saved_as_the_same_bytes restoring_over_existing_objects_changes_none \
	the_largest_definitions_come_back any_quoted_name_comes_back \
	a_damaged_or_newer_save_restores_nothing \
	a_user_saves_and_restores_what_is_theirs a_save_of_a_changing_registry_can_be_restored
