#!/bin/sh
# SPDX-License-Identifier: MIT
# The service, with SIGKILL and a reload of the module for a crash. selftests/crash cuts the power.
# shellcheck shell=dash disable=SC2154
# shellcheck source=selftests/lib/service.sh
. /selftests/lib/service.sh

data=/selftests/data

# comes_back: the registry is the same after a sync and a crash.
comes_back() {
	objlock sync
	objlock save >before
	reboot
	objlock save | diff before -
}

every_kind_of_object_comes_back() {
	for fixture in registry-1.clp registry-2.clp; do
		reload
		rm -rf state
		start
		objlock cl $data/$fixture
		comes_back
		diff $data/$fixture before
		comes_back
		stop
	done
}

# Each is alone in its batch, so that nothing else can have caused the object to be written.
every_kind_of_change_comes_back() {
	reload
	start
	: >file
	cl 'CRTLIB APP' 'CRTOBJ LIST *AUTL' 'CRTPF APP/PF' 'CRTDTAARA APP/A *CHAR 8' \
		'CRTOBJ P *DEVD KIND(*ASP)' 'CRTOBJ S *DEVD KIND(*ASP) PRIMARY(P)' 'CRTOBJ D *DEVD KIND(*DSP)'
	while read -r command; do
		objlock sync
		objlock save >earlier
		cl "$command"
		comes_back
		! cmp -s earlier before || fail "$command changed nothing"
	done <<-END
		GRTOBJAUT APP/A *DTAARA alice *ALL
		RVKOBJAUT APP/A *DTAARA alice *ALL
		RVKOBJAUT APP/A *DTAARA *PUBLIC *ALL
		GRTOBJAUT APP/PF *FILE AUTL(LIST)
		GRTOBJAUT QGPL *LIB bob *ALL
		GRTOBJAUT D *MSGQ bob *ALL
		CHGOBJ APP/A *DTAARA OWNER(bob)
		CHGOBJ APP/PF *FILE WAITRCD(7)
		CHGOBJ APP/PF *FILE EXPORT(*YES)
		CHGOBJ APP/PF *FILE EXPORT(*NO)
		CHGOBJ APP/A *DTAARA SYNC(*YES)
		CHGDTAARA (APP/A (3 2)) 'XY'
		VRYCFG S *DEV *ON
		ADDPFM APP/PF SECOND
		BNDOBJ APP/PF *FILE '$PWD/file' MBR(SECOND)
		UNBNDOBJ APP/PF *FILE MBR(SECOND)
		RMVM APP/PF PF
		DLTOBJ D *DEVD
		DLTF APP/PF
		DLTLIB APP
	END
}

has_stored() {
	grep -aq "$1" state/registry.db*
}

a_change_is_stored_unasked() {
	reload
	start
	cl 'CRTDTAARA QGPL/UNASKED' 'CRTDTAARA QTEMP/PRIVATE'
	await has_stored UNASKED
	! has_stored PRIVATE || fail "QTEMP was stored"
	equal "$(stat -c %a state state/registry.db* | sort -u | xargs)" '600 700'
}

sync_needs_the_service() {
	reload
	cl 'CRTDTAARA QGPL/N *DEC 5 7 SYNC(*YES)'
	for state in never stopped; do
		exits 69 objlock sync
		contains "$output" 'objlock.service is not running'
		exits 1 cl 'CHGDTAARA QGPL/N 8'
		contains "$(objlock save)" 'VALUE(7)'
		[ $state = never ] || counter_is store stopped
		start
		su alice -c 'objlock sync'
		stop
	done
}

is_waiting() {
	grep -q '^State:.[SD]' "/proc/$1/status"
}

a_marked_change_waits_for_the_disk_and_no_lock_does() {
	reload
	start
	cl 'CRTDTAARA QGPL/N *DEC 5 7 SYNC(*YES)' 'CRTDTAARA QGPL/PLAIN'
	kill -STOP "$service"
	objlock cl -c 'CHGDTAARA QGPL/N 8' &
	drawer=$!
	await sh -c 'objlock save | grep -q "VALUE(8)"'
	objlock run -n QGPL/N:dtaara:excl -- objlock cl -c "CHGDTAARA QGPL/PLAIN 'X'"
	sleep 1
	is_waiting $drawer
	kill -CONT "$service"
	wait $drawer
	reboot
	contains "$(objlock save)" 'VALUE(8)'
}

a_waiter_is_told_when_the_service_dies() {
	reload
	start
	kill -STOP "$service"
	cl 'CRTDTAARA QGPL/A'
	objlock sync &
	waiter=$!
	sleep 1
	is_waiting $waiter
	crash
	status=0
	wait $waiter || status=$?
	equal $status 69
}

a_restart_catches_up_and_brings_nothing_back() {
	reload
	start
	for signal in KILL TERM; do
		cl 'CRTDTAARA QGPL/GONE' 'CRTDTAARA QGPL/KEPT VALUE(OLD) USRAUT((bob *ALL))'
		objlock sync
		stop $signal || true
		cl 'DLTDTAARA QGPL/GONE' 'CHGDTAARA QGPL/KEPT NEW' 'RVKOBJAUT QGPL/KEPT *DTAARA bob *ALL'
		objlock save >wanted
		start
		comes_back
		diff wanted before
		cl 'DLTDTAARA QGPL/KEPT'
	done
}

a_second_service_and_a_users_are_refused() {
	reload
	start
	exits 69 env STATE_DIRECTORY="$PWD/other" /usr/libexec/objlock/objlockd
	contains "$output" 'another service'
	stop
	exits 69 su alice -c "STATE_DIRECTORY=$PWD/hers /usr/libexec/objlock/objlockd"
	contains "$output" 'not permitted'
}

fill_disk() {
	! dd if=/dev/zero of=state/ballast bs=4k 2>/dev/null
}

a_full_disk_is_reported_and_made_up_for() {
	reload
	mkdir state
	mount -t tmpfs -o size=1m none state
	start
	cl 'CRTDTAARA QGPL/N *DEC 5 7 SYNC(*YES)'
	objlock sync
	objlock save >good
	fill_disk
	seq 200 | sed 's|.*|CRTDTAARA QGPL/A& *CHAR 2000 A|' | objlock cl -
	exits 74 objlock sync
	contains "$output" 'disk is full'
	contains "$(objlock stats)" 'failing, cannot write to the disk: No space left'
	equal "$(listed '.store + " " + .store_error' stats)" 'failing No space left on device'
	equal "$(grep -c 'No space left' log)" 1
	exits 1 cl 'CHGDTAARA QGPL/N 8'
	contains "$(objlock save)" 'VALUE(7)'

	# What was synced can be restored with the disk still full.
	crash
	reload
	launch
	await sh -c 'objlock stats | grep -Eq "store *(failing|running)"'
	objlock save | diff good -
	seq 200 | sed 's|.*|CRTDTAARA QGPL/B& *CHAR 2000 B|' | objlock cl -
	exits 74 objlock sync
	rm state/ballast
	comes_back
	contains "$(cat log)" 'again'
	stop
	umount state
}

deleting_what_filled_the_disk_cures_it() {
	reload
	mkdir state
	mount -t tmpfs -o size=256k none state
	start
	seq 400 | sed "s|.*|CRTDTAARA QGPL/A& *CHAR 2000 '$(printf %2000s X)'|" | objlock cl -
	exits 74 objlock sync
	cl 'DLTDTAARA QGPL/A*'
	comes_back
	stop
	umount state
}

a_restart_on_a_full_disk_brings_nothing_back() {
	reload
	mkdir state
	mount -t tmpfs -o size=1m none state
	start
	cl 'CRTDTAARA QGPL/GONE' 'GRTOBJAUT QUSRSYS *LIB bob *ALL'
	stop
	fill_disk
	reload
	launch
	await counter_is store 'failing.*'
	cl 'DLTDTAARA QGPL/GONE' 'RVKOBJAUT QUSRSYS *LIB bob *ALL'
	objlock save >wanted
	crash
	rm state/ballast
	start
	comes_back
	diff wanted before
	stop
	umount state
}

restored_values_count_against_their_owner() {
	reload
	start
	su alice -c "objlock cl -c 'CRTDTAARA QGPL/A *CHAR 2000 A'"
	comes_back
	echo 3000 >/sys/module/objlock/parameters/max_value_bytes
	exits 1 su alice -c "objlock cl -c 'CRTDTAARA QGPL/B *CHAR 2000 B'"
	contains "$output" CPF1040
	su alice -c "objlock cl -c 'DLTDTAARA QGPL/A' && objlock cl -c 'CRTDTAARA QGPL/B *CHAR 2000 B'"
}

the_state_folder_of_release_1_opens() {
	reload
	mkdir state
	cp $data/registry-1.clp state/registry.cl
	start
	objlock save | diff $data/registry-1.clp -
	cl 'CRTDTAARA APP/SINCE'
	comes_back
}

a_store_in_format_1_opens() {
	reload
	mkdir state
	sqlite3 state/registry.db <$data/store-1.sql
	start
	objlock save | diff $data/registry-2.clp -
}

save_copy() {
	STATE_DIRECTORY=$PWD/state RUNTIME_DIRECTORY=$PWD/run /usr/libexec/objlock/registry save
}

the_copy_counts_only_if_it_was_changed_after_a_stop() {
	reload
	start
	save_copy
	cl 'CRTDTAARA QGPL/AFTER'
	comes_back
	cl 'CRTDTAARA QGPL/LAST'
	stop
	reload
	start
	cl 'CHKOBJ QGPL/LAST *DTAARA'
	stop
	cp $data/registry-2.clp state/registry.cl
	reload
	start
	objlock save | diff $data/registry-2.clp -
	grep -q QGPL/LAST state/registry.cl.replaced
}

# refuses_to_start TEXT
refuses_to_start() {
	: >log
	launch
	status=0
	wait "$service" || status=$?
	equal $status 65
	contains "$(cat log)" "$1"
	exits 69 objlock sync
}

a_failed_restore_costs_nothing() {
	reload
	start
	objlock cl $data/registry-2.clp
	stop
	cp state/registry.db good
	reload
	head -c 4096 /dev/urandom >state/registry.db
	refuses_to_start 'cannot read'
	cp good state/registry.db
	sqlite3 state/registry.db 'PRAGMA user_version = 2'
	refuses_to_start 'is in format 2'
	ln -sf /nowhere/registry.db state/registry.db
	refuses_to_start 'out of reach'
	rm state/registry.db
	cp good state/registry.db

	# A display needs the name of this queue.
	sqlite3 state/registry.db "INSERT INTO objects VALUES
		(1, 2, 1000, NULL, NULL, 'CRTOBJ QSYS/D *DEVD KIND(*DSP)' || char(10))"
	cl 'CRTOBJ QSYS/D *MSGQ'
	refuses_to_start 'registry.cl.failed:'
	exits 1 save_copy
	cl 'DLTOBJ QSYS/D *MSGQ'
	start
	cl 'DLTOBJ QSYS/D *DEVD'
	objlock save | diff $data/registry-2.clp -
	grep -q INVOICE state/registry.cl.retried
}

a_killed_restore_costs_nothing() {
	reload
	start
	cl 'CRTOBJ OFFLINE *DEVD KIND(*ASP)'
	entries=$(seq 2000 2099 | sed 's/.*/(& *USE)/' | xargs)
	seq 100 299 | sed "s|.*|CRTPF QGPL/A& OWNER(1001) USRAUT($entries)|" | objlock cl -
	objlock save >good
	stop
	reload
	for number in 100 130 160 190; do
		launch
		await objlock cl -c "CHKOBJ QGPL/A$number *FILE"
		crash
	done
	start
	comes_back
	diff good before
}

run_cases every_kind_of_object_comes_back every_kind_of_change_comes_back \
	a_change_is_stored_unasked sync_needs_the_service \
	a_marked_change_waits_for_the_disk_and_no_lock_does a_waiter_is_told_when_the_service_dies \
	a_restart_catches_up_and_brings_nothing_back a_second_service_and_a_users_are_refused \
	a_full_disk_is_reported_and_made_up_for deleting_what_filled_the_disk_cures_it \
	a_restart_on_a_full_disk_brings_nothing_back restored_values_count_against_their_owner \
	the_state_folder_of_release_1_opens \
	a_store_in_format_1_opens the_copy_counts_only_if_it_was_changed_after_a_stop \
	a_failed_restore_costs_nothing a_killed_restore_costs_nothing
