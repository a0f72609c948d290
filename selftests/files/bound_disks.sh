#!/bin/sh
# SPDX-License-Identifier: MIT
# Bound files on ext4, XFS and overlayfs, whose drivers only the stock kernels have.
# shellcheck shell=dash disable=SC2317
# shellcheck source=selftests/lib/bound.sh
. /selftests/lib/bound.sh

for driver in /disk-drivers/*.ko; do
	insmod "$driver"
done

# new_disk TYPE: mounts it on "disk". The image is sparse, and as small as XFS allows.
new_disk() {
	truncate -s 300M image
	"mkfs.$1" -q image
	mkdir disk
	mount -t "$1" -o loop image disk
	trap 'umount -l disk; rm image' EXIT
}

programs_obey_on() {
	new_disk "$1"
	TMPDIR=$PWD/disk /selftests/bound_programs.sh
}

a_binding_outlasts_an_unmount_of() {
	new_disk "$1"
	echo kept >disk/file
	bind_new disk/file
	lock excl
	# The module's look at the path holds the mount for a moment.
	await umount disk
	unlock
	equal "$(binding .status)" unguarded
	mount -t "$1" -o loop image disk
	equal "$(binding .status)" guarded
	is_guarded disk/file

	# The last close ends both the lock and the file system.
	exec 3<disk/file
	umount -l disk
	trap 'rm image' EXIT
	exits 75 objlock run -n "$object:file" -- true 3<&-
	exec 3<&-
	objlock run -w 60 "$object:file" -- true
}

programs_obey_on_ext4() {
	programs_obey_on ext4
}

programs_obey_on_xfs() {
	programs_obey_on xfs
}

a_binding_outlasts_an_unmount_of_ext4() {
	a_binding_outlasts_an_unmount_of ext4
}

a_binding_outlasts_an_unmount_of_xfs() {
	a_binding_outlasts_an_unmount_of xfs
}

new_overlay() {
	mkdir layers merged
	mount -t tmpfs none layers
	mkdir layers/lower layers/upper layers/work
	echo lower >layers/lower/below
	echo upper >layers/upper/above
	mount -t overlay -o lowerdir=layers/lower,upperdir=layers/upper,workdir=layers/work none merged
	trap 'umount -l merged layers' EXIT
}

an_overlay_is_refused() {
	new_overlay
	new_object
	for name in below above; do
		! objlock bind "$object" merged/$name 2>said || fail "$name was bound"
		grep "cannot be guarded on .* overlay" said
	done
	equal "$(binding .)" ""
}

an_upper_file_is_guarded_through_an_overlay() {
	new_overlay
	bind_new layers/upper/above
	lock excl
	is_refused cat merged/above
	is_refused sh -c 'echo new >merged/above'
	unlock
	equal "$(cat merged/above)" upper
	exec 3<merged/above
	exits 75 objlock run -n "$object:file" -- true 3<&-
	exec 3<&-
	objlock run -w 60 "$object:file" -- true
}

# A truncation makes a new file in the upper layer, and never opens the lower one.
a_lower_file_is_guarded_until_it_is_covered() {
	new_overlay
	bind_new layers/lower/below
	lock excl
	is_refused cat merged/below
	is_refused sh -c 'echo more >>merged/below'
	echo new >merged/below
	equal "$(cat merged/below)" new
	unlock
	equal "$(cat layers/lower/below)" lower
}

set -- programs_obey_on_ext4 programs_obey_on_xfs a_binding_outlasts_an_unmount_of_ext4 \
	a_binding_outlasts_an_unmount_of_xfs an_overlay_is_refused
# On Linux 6.1, an open through an overlay is not stopped.
case $(uname -r) in
6.1.*) ;;
*)
	set -- "$@" an_upper_file_is_guarded_through_an_overlay \
		a_lower_file_is_guarded_until_it_is_covered
	;;
esac
run_cases "$@"
