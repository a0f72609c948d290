# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Completion for objlock(1). Commands and options come from its own --help.

# Offers the lines of standard input that start with $cur. Other users choose
# the names of objects, so these never go through compgen -W, which expands them.
_objlock_offer() {
	local line

	while IFS= read -r line; do
		[[ ${line^^} != "${cur^^}"* ]] || printf -v "COMPREPLY[${#COMPREPLY[@]}]" %q "$line"
	done
}

_objlock() {
	local cur prev words cword i

	COMPREPLY=()
	_init_completion -n : || return
	for ((i = 2; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} == -- && ${words[1]} == @(run|job) ]]; then
			_command_offset $((i + 1))
			return
		fi
	done

	if [[ $cur == -* ]]; then
		_objlock_offer < <("$1" "${words[@]:1:cword > 1}" --help 2>/dev/null |
			grep -oE -- '--[a-z][a-z-]*' | sort -u)
		return
	elif ((cword == 1)); then
		_objlock_offer < <("$1" --help | awk '/^  [a-z]/ { print $1 }')
		return
	fi

	case ${words[1]}:$prev in
	*:-u | *:--user) _objlock_offer < <(compgen -u) ;;
	*:-[cEjkpw] | *:--@(command|conflict-exit-code|job|key|pid|slots|wait|timeout|count)) ;;
	cl:* | save:* | run:--path) _filedir ;;
	cluster:*) _objlock_offer < <(printf '%s\n' join leave status) ;;
	free:*)
		_objlock_offer < <("$1" objects 2>/dev/null |
			awk '$2 == "*LCKSPC" { print substr($1, 6) }')
		;;
	bind:bind | unbind:* | run:* | ls:* | why:* | watch:* | objects:*)
		_objlock_offer < <("$1" objects 2>/dev/null |
			awk 'NR > 1 { print $1 ":" tolower(substr($2, 2)) }')
		__ltrim_colon_completions "$cur"
		;;
	bind:*) _filedir ;;
	esac
}

complete -F _objlock objlock
