#!/bin/sh
# SPDX-License-Identifier: MIT
# Binding by the command and by CL, what the operator sees of it, and its save and restore.
# shellcheck shell=dash disable=SC2016,SC2094,SC2317
# shellcheck source=selftests/lib/bound.sh
. /selftests/lib/bound.sh

# says STATUS TEXT COMMAND...
says() {
	local status=$1 text=$2

	shift 2
	exits "$status" "$@"
	contains "$output" "$text"
}

reload() {
	await rmmod objlock
	/selftests/suite --load
}

bad_usage_is_refused() {
	touch file
	says 64 "no object given" objlock bind
	says 64 "no file given" objlock bind A
	exits 64 objlock bind A file more
	says 64 "no lock state" objlock bind A:file:excl file
	says 64 "a file of its own" objlock bind 'QGPL/A/*ALL' file
	says 64 "no object given" objlock unbind
	exits 64 objlock unbind A file
}

a_refusal_says_why() {
	touch file other
	mkfifo pipe
	exits 66 objlock bind QGPL/MISSING file
	new_object
	says 66 "not bound" objlock unbind "$object"
	exits 66 objlock bind "$object" missing
	says 64 "no regular file" objlock bind "$object" .
	says 64 "no regular file" objlock bind "$object" pipe
	says 64 "pseudo file system" objlock bind "$object" /proc/version
	says 75 "the file is open" objlock bind "$object" file 3<file
	objlock bind "$object" file
	says 71 "already bound" objlock bind "$object" other
	new_object
	says 71 "bound to another object" objlock bind "$object" file
	equal "$(binding .)" ""
}

only_the_owner_binds() {
	touch hers roots
	chown alice hers
	chmod 666 hers roots
	object=QGPL/ALICES
	su alice -c "objlock cl -c 'CRTPF $object'"
	says 77 "belongs to another user" su alice -c "objlock bind $object roots"
	su alice -c "objlock bind $object hers"
	exits 77 su bob -c "objlock unbind $object"
	objlock unbind "$object"
	new_object
	exits 77 su alice -c "objlock bind $object hers"
}

unbinding_or_deleting_frees_the_file() {
	echo kept >file
	bind_new file
	lock excl
	is_refused cat file
	objlock unbind "$object"
	cat file
	unlock
	objlock bind "$object" file
	objlock cl -c "DLTF $object"
	equal "$(cat file)" kept
	bind_new file
}

cl_binds_and_unbinds() {
	touch MixedCase second
	new_object
	objlock cl -c "BNDOBJ $object *FILE 'MixedCase'"
	is_guarded MixedCase
	objlock cl -c "ADDPFM $object TWO"
	objlock cl -c "BNDOBJ OBJ($object) OBJTYPE(*FILE) MBR(TWO) HEXSTMF('7365636F6e64')"
	equal "$(binding .path | sort | xargs)" "$PWD/MixedCase $PWD/second"
	says 1 "already bound" objlock cl -c "BNDOBJ $object *FILE 'second'"
	objlock cl -c "UNBNDOBJ $object *FILE"
	equal "$(binding .path)" "$PWD/second"
	says 1 "not bound" objlock cl -c "UNBNDOBJ $object *FILE"
	says 1 "either STMF or HEXSTMF" objlock cl -c "BNDOBJ $object *FILE"
	for digits in 7 zz 610061; do
		says 1 hexadecimal objlock cl -c "BNDOBJ $object *FILE HEXSTMF('$digits')"
	done
}

objects_shows_the_binding() {
	touch file
	ln -s file link
	bind_new link
	equal "$(binding .)" "{\"path\":\"$PWD/file\",\"uid\":0,\"status\":\"guarded\",\"reason\":null}"
	objlock objects | grep "^$object/.* bound to $PWD/file\$"
	rm file
	equal "$(binding '"\(.status): \(.reason)"')" "unguarded: the path names no file"
	objlock objects | grep "^$object/.* UNGUARDED: the path names no file"
}

ls_and_why_show_opens() {
	local reader

	echo text >file
	bind_new file '*NOMAX'
	lock excl
	cat file >seen &
	reader=$!
	await counter_is waiters 1
	objlock ls | grep -E "^$object/.* \*SHRRD +WAIT +\*OPEN .* $reader +root +cat "
	objlock why | grep "opened by pid $reader "
	unlock
	wait "$reader"
	equal "$(cat seen)" text

	exec 3>>file
	equal "$(listed 'map(select(.member) | [.state, .status, .scope])' ls 3>&-)" \
		'[["*SHRUPD","HELD","*OPEN"]]'
	says 1 "a file opened by pid" objlock cl -c "ALCOBJ (($object *FILE *SHRNUP)) WAIT(0)"
	exec 3>&-
	equal "$(objlock ls --json)" "[]"
}

watch_tells_of_each_change() {
	local watcher

	touch file
	objlock watch --json >events &
	watcher=$!
	await sh -c 'objlock cl -c "CRTDTAARA QGPL/PING" && objlock cl -c "DLTDTAARA QGPL/PING" &&
		grep -q PING events'
	bind_new file
	mv file away
	mv away file
	objlock unbind "$object"
	await grep -q '"unbind"' events
	kill "$watcher"
	equal "$(jq -r "select(.lock.object == \"${object#*/}\" and .event != \"create\") | .event" \
		events | xargs)" "bind unguarded guarded unbind"
}

any_path_is_saved_and_restored() {
	local long=$PWD name

	reload
	while [ ${#long} -lt 3800 ]; do
		long=$long/$(printf %0199d 0)
	done
	mkdir -p "$long" folder
	set -- "it's \"so\"''" 'folder/* no comment' '&X' 'plus+' 'minus-' 'two
lines' 'blank ' 'a  (b) *N' "$(printf 'latin\351\377')" "$long/plain" "$long/blank "
	for name in "$@"; do
		touch "$name"
		bind_new "$name"
		echo "$object" >>objects
	done
	objlock save before
	reload
	objlock cl before
	objlock save after
	cmp before after
	equal "$(listed 'map(.binding.status // empty) | [length, unique]' objects)" \
		"[$#,[\"guarded\"]]"
	# shellcheck disable=SC2046
	hold all $(sed 's/$/:file/' objects)
	for name in "$@"; do
		is_refused cat "$name"
	done
	let_go all
	wait
}

# bind_and_forget: "saved" has a binding to "file", and the module has none.
bind_and_forget() {
	reload
	touch file
	bind_new file
	objlock cl -c 'CRTLIB ZLAST'
	objlock save saved
	reload
}

restore() {
	objlock cl saved
	objlock cl -c 'CHKOBJ ZLAST *LIB'
	objlock save | cmp - saved
}

a_missing_file_is_guarded_when_it_comes() {
	bind_and_forget
	rm file
	restore
	equal "$(binding .status)" unguarded
	touch file
	is_guarded file
}

another_owners_file_is_not_guarded() {
	bind_and_forget
	chown bob file
	restore
	equal "$(binding '"\(.status): \(.reason)"')" "unguarded: the file belongs to another user"
	lock excl
	cat file
	unlock
}

a_link_is_not_followed_by_a_restore() {
	bind_and_forget
	mv file other
	ln -s other file
	restore
	equal "$(binding .status)" unguarded
}

an_open_file_is_guarded_from_then_on() {
	bind_and_forget
	exec 3<file
	restore
	equal "$(binding .status)" earlier_opens
	objlock objects | grep "has earlier opens"
	is_guarded file
	exec 3<&-
	equal "$(binding .status)" guarded
}

no_binding_stops_a_restore() {
	local saved_object

	bind_and_forget
	saved_object=$object
	bind_new file
	objlock cl saved
	is_guarded file
	object=$saved_object
	equal "$(binding .reason)" "the file is bound to another object"
	objlock cl saved
	reload
	sed -i "s|STMF('/|STMF('/../|" saved
	says 0 "a binding was not restored" objlock cl saved
	objlock cl -c "CHKOBJ $object *FILE"
}

run_cases bad_usage_is_refused a_refusal_says_why only_the_owner_binds \
	unbinding_or_deleting_frees_the_file cl_binds_and_unbinds objects_shows_the_binding \
	ls_and_why_show_opens watch_tells_of_each_change any_path_is_saved_and_restored \
	a_missing_file_is_guarded_when_it_comes another_owners_file_is_not_guarded \
	a_link_is_not_followed_by_a_restore an_open_file_is_guarded_from_then_on \
	no_binding_stops_a_restore
