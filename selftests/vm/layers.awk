# SPDX-License-Identifier: MIT
# The rules of the module's layers. Each line of input is a fact about a file:
#
#   file FILE, unbuilt FILE, include FILE QUOTE HEADER, defines FILE SYMBOL, uses FILE SYMBOL

BEGIN {
	for (n = split("base table jobs registry fs store calls cluster", names); n; n--)
		rank[names[n]] = n
	MOST_FILES = 16
	LARGEST_CIRCLE = 3
	BRIDGE = "registry/bridge.h"
}

function fault(text) {
	print text
	failed = 1
}

function layer(path) {
	return substr(path, 1, index(path, "/") - 1)
}

function public_header(name) {
	return name "/" name ".h"
}

# The cluster is a module of its own, so it may define a name that the core has too.
function module(file) {
	return layer(file) == "cluster"
}

function check_include(file, quote, header,    from, to) {
	from = layer(file)
	to = layer(header)
	if (header ~ /(^|\/)\.\.?\// || (quote == "\"" && to == "" && !((from "/" header) in exists)))
		fault(file ": " header " is not in its own folder")
	else if (quote == "\"" && to == "")
		check_own_include(file, from "/" header)
	else if (!(to in rank))
		return
	else if (to == from)
		check_own_include(file, header)
	else if (rank[to] > rank[from])
		fault(file ": including " header " points up")
	else if (from == "cluster" && header != public_header("base") && header != BRIDGE)
		fault(file ": the cluster may include only base/base.h and " BRIDGE ", not " header)
	else if (from != "cluster" && header != public_header(to))
		fault(file ": " header " is private")
}

# A layer's header may keep its shims and its inline functions in files of their own.
function is_public(path) {
	return path == public_header(layer(path)) || path ~ /\/(compat|inline)\.h$/
}

# What a public header includes, the layers above get too.
function check_own_include(file, header) {
	if (file == BRIDGE || (is_public(file) && !is_public(header)))
		fault(file ": including " header " shows it to other layers")
}

function check_use(file, symbol,    home) {
	if ((module(file), symbol) in homes)
		home = homes[module(file), symbol]
	else if ((!module(file), symbol) in homes)
		home = homes[!module(file), symbol]
	else
		return
	reaches[file, home] = 1
	if (rank[layer(home)] > rank[layer(file)])
		fault(file ": using " symbol " of " home " points up")
}

# Files are in one circle if each reaches the other, directly or not.
function check_circles(    via, from, to, size, members) {
	for (via = 1; via <= count; via++)
		for (from = 1; from <= count; from++)
			if ((files[from], files[via]) in reaches)
				for (to = 1; to <= count; to++)
					if ((files[via], files[to]) in reaches)
						reaches[files[from], files[to]] = 1
	for (from = 1; from <= count; from++) {
		size = 0
		members = ""
		for (to = from; to <= count; to++)
			if (!(to in placed) && (files[from], files[to]) in reaches &&
			    (files[to], files[from]) in reaches) {
				placed[to] = 1
				size++
				members = members " " files[to]
			}
		if (size > LARGEST_CIRCLE)
			fault("a circle of " size " files:" members)
	}
}

$1 == "file" && ($2 !~ /^[^\/]+\/[^\/]+$/ || !(layer($2) in rank)) {
	fault($2 ": not in a layer's folder")
}

!(layer($2) in rank) { next }
$1 == "file" { exists[$2] = 1 }
$1 == "file" && /\.c$/ { files[++count] = $2; sizes[layer($2)]++ }
$1 == "unbuilt" { fault($2 ": not built, so its symbols are unknown") }
$1 == "defines" { homes[module($2), $3] = $2 }
{ facts[NR] = $0 }

END {
	for (n = 1; n <= NR; n++) {
		$0 = facts[n]
		if ($1 == "include")
			check_include($2, $3, $4)
		else if ($1 == "uses")
			check_use($2, $3)
	}
	for (name in sizes)
		if (sizes[name] > MOST_FILES)
			fault(name ": " sizes[name] " C files, and the most is " MOST_FILES)
	check_circles()
	if (!count)
		fault("no layer has a C file")
	exit failed
}
