#!/bin/bash
# SPDX-License-Identifier: MIT
# The check of the module's layers, on made-up trees.
# shellcheck disable=SC2317
# shellcheck source=selftests/lib/host.sh
. "$(dirname "$0")/../lib/host.sh"

# unit LAYER/NAME [CALLEE...]: a built C file, whose function NAME calls these.
unit() {
	local callee calls=''

	mkdir -p {module,built}/"$(dirname "$1")"
	for callee in "${@:2}"; do
		calls+="void $callee(void); $callee(); "
	done
	echo "void ${1##*/}(void) { $calls }" >"module/$1.c"
	gcc -c "module/$1.c" -o "built/$1.o"
}

# judge STATUS
judge() {
	exits "$1" "$vm_dir/layers" module built
}

# rejects FILE HEADER REASON
rejects() {
	cp "module/$1" saved
	echo "#include $2" >>"module/$1"
	judge 1
	contains "$output" "$1: "
	contains "$output" "$3"
	mv saved "module/$1"
}

# Each layer uses the one below, and the cluster uses the bridge.
make_good_tree() {
	local layer below=''

	for layer in base table jobs registry calls; do
		unit "$layer/in_$layer" kmalloc ${below:+"in_$below"}
		touch "module/$layer/"{"$layer",private}.h
		printf '#include %s\n' '<linux/list.h>' '"private.h"' "\"$layer.h\"" \
			>>"module/$layer/in_$layer.c"
		[ -z "$below" ] || echo "#include \"$below/$below.h\"" >"module/$layer/$layer.h"
		below=$layer
	done
	touch module/table/inline.h
	echo '#include "inline.h"' >>module/table/table.h
	unit cluster/in_cluster in_registry
	touch module/registry/bridge.h module/cluster/own.h
	printf '#include "%s"\n' base/base.h registry/bridge.h own.h >>module/cluster/in_cluster.c
}

good_tree() {
	cp -r "$TMPDIR"/{module,built} .
}

a_good_tree_passes() {
	good_tree
	judge 0
	equal "$output" ""
}

includes_may_not_point_up() {
	good_tree
	rejects table/in_table.c '"jobs/jobs.h"' "points up"
	rejects base/private.h '<calls/calls.h>' "points up"
	rejects calls/in_calls.c '"cluster/own.h"' "points up"
}

private_headers_are_out_of_reach() {
	good_tree
	rejects jobs/in_jobs.c '"table/private.h"' "is private"
	rejects jobs/in_jobs.c '"../table/private.h"' "not in its own folder"
	rejects jobs/in_jobs.c '"jobs/../table/private.h"' "not in its own folder"
	rejects jobs/in_jobs.c '"table.h"' "not in its own folder"
	rejects table/table.h '"private.h"' "shows it to other layers"
	rejects table/inline.h '"private.h"' "shows it to other layers"
	rejects jobs/in_jobs.c '"table/inline.h"' "is private"
}

the_bridge_is_the_clusters_only_way_in() {
	good_tree
	rejects calls/in_calls.c '"registry/bridge.h"' "is private"
	rejects registry/registry.h '"bridge.h"' "shows it to other layers"
	rejects cluster/own.h '"registry/registry.h"' "may include only"
	rejects cluster/in_cluster.c '"table/table.h"' "may include only"
}

symbols_may_not_point_up() {
	good_tree
	unit table/rogue in_jobs in_cluster
	judge 1
	contains "$output" "table/rogue.c: using in_jobs of jobs/in_jobs.c points up"
	contains "$output" "using in_cluster"
}

both_modules_may_have_a_name() {
	unit base/twin
	unit cluster/twin
	unit table/user twin
	judge 0
}

a_circle_has_at_most_three_files() {
	unit table/a b
	unit table/b c
	unit table/c a d
	unit table/d
	judge 0
	unit table/d c
	judge 1
	equal "$output" "a circle of 4 files: table/a.c table/b.c table/c.c table/d.c"
}

a_folder_has_at_most_16_files() {
	for number in $(seq 16); do
		unit "jobs/f$number"
	done
	judge 0
	unit jobs/f17
	judge 1
	equal "$output" "jobs: 17 C files, and the most is 16"
}

every_file_is_in_a_layer() {
	good_tree
	for name in loose other/stray table/deeper/hidden; do
		unit $name
		judge 1
		contains "$output" "$name.c: not in a layer's folder"
	done
}

nothing_passes_unseen() {
	mkdir module built
	judge 1
	good_tree
	rm built/jobs/in_jobs.o
	judge 1
	contains "$output" "jobs/in_jobs.c: not built"
}

(cd "$TMPDIR" && make_good_tree)
run_cases a_good_tree_passes includes_may_not_point_up private_headers_are_out_of_reach \
	the_bridge_is_the_clusters_only_way_in symbols_may_not_point_up both_modules_may_have_a_name \
	a_circle_has_at_most_three_files a_folder_has_at_most_16_files every_file_is_in_a_layer \
	nothing_passes_unseen
