#!/bin/sh
# SPDX-License-Identifier: MIT
# CL as text: its forms, its encodings, what is refused, and the limits.
# shellcheck shell=dash disable=SC2154
# shellcheck source=selftests/lib/ktap.sh
. /selftests/lib/ktap.sh

language=/selftests/data/language.clp

every_form_takes_the_lock() {
	exits 0 objlock cl /selftests/data/forms.clp
	equal "$(echo "$output" | awk 'NR > 1 { print $5, $9, $11 }')" "*EXCL 12 QTEMP/MUTEX"
}

# like_the_original FILE
like_the_original() {
	exits 0 objlock cl "$1"
	equal "$output" "sum 0007.75
negative -000003
[ab      ]ab] it's café  au lait
inner else
and before or
too large
not a number"
}

variables_expressions_and_control() {
	like_the_original $language
	like_the_original - <$language
}

line_ends_marks_and_padding() {
	{ printf '\357\273\277' && sed 's/$/\r/' $language && printf '\032'; } >windows
	tr '\n' '\r' <$language >mac
	sed 's/^  /\t/; s/ (&/\t(\&/' $language | awk '{ printf "%-100s\n", $0 }' >padded
	awk '{ printf "%06d260131%s\n", NR * 100, $0 }' $language >numbered
	for file in windows mac padded numbered; do
		like_the_original $file
	done
}

a_blank_line_ends_a_command_that_is_whole() {
	printf '%s\n' "IF COND(1 = 2) THEN(SNDPGMMSG 'one') +" '' "ELSE CMD(SNDPGMMSG 'two') +" '' \
		"SNDPGMMSG 'three' +" '' "IF (1 = 1) +" '' "SNDPGMMSG +" '' "four" >blank.clp
	exits 0 objlock cl blank.clp
	equal "$(echo "$output" | xargs)" 'two three FOUR'
	sed G $language >spaced
	like_the_original spaced
}

latin_1_and_utf_16() {
	sed "s/é/$(printf '\351')/; s/ö/$(printf '\366')/; s/ß/$(printf '\337')/" $language |
		sed "s/¬/$(printf '\254')/" >latin1
	like_the_original latin1
	# Latin-1 is the first 256 characters of UTF-16.
	od -An -v -to1 latin1 | tr -s ' ' '\n' | grep . >octal
	printf '%b' "\\0377\\0376$(sed 's/.*/\\0&\\0000/' octal | tr -d '\n')" >little
	printf '%b' "$(sed 's/.*/\\0000\\0&/' octal | tr -d '\n')" >big
	like_the_original little
	like_the_original big
}

# refused LINE CAUSE: standard input is a program that must not start.
refused() {
	cat >bad.clp
	exits 1 objlock cl bad.clp
	contains "$output" "bad.clp${1:+:$1}: CPF0001: Cannot run the program: $2"
	case $output in *started*) fail "it started" ;; esac
}

what_is_not_source_is_named() {
	printf '\327\307\324\100\100\025\305\325\304\327\307\324' | refused '' 'the source is EBCDIC'
	printf 'PGM\nEND\000PGM\n' | refused 2 'there is a NUL byte'
	printf '\377\376P\000G' | refused '' 'the source starts as UTF-16LE, but byte 5 is not'
	refused '' 'the source is empty' </dev/null
	exits 1 objlock cl absent.clp
	contains "$output" 'the source cannot be read: No such file'
}

anything_else_is_refused_before_the_start() {
	while IFS='#' read -r line text cause; do
		printf '%b\n' "DCL &C *CHAR\nDCL &N *DEC\nSNDPGMMSG 'started'\n$text" |
			refused "$line" "$cause"
	done <<-'END'
		4#DOWHILE COND('1')#DOWHILE has no ENDDO
		4#IF '1' THEN(SBMJOB CMD(X))#SBMJOB is not a supported command
		4#ALCOBJ ((&C *DTAARA *EXCL)) +\n WAIT(X)#'X' is not valid for WAIT
		4#CHGVAR &C %ADDR(&C)#built-in function %ADDR is not supported
		4#CHGVAR &N (&C * 2)#multiplication and division need numbers
		4#CHGVAR &C X'0'#X'0' is not pairs of hexadecimal digits
		4#CHGVAR &X 1#&X is not declared
		4#CHGVAR &C (&C *CAT &N)#only characters can be concatenated
		4#CHGVAR &N (&C + 1)#plus and minus need numbers
		4#IF (&C = 1) THEN(RETURN)#a number cannot be compared with characters
		4#IF &N THEN(RETURN)#IF needs a logical value
		4#GOTO NOWHERE#there is no label NOWHERE
		5#A: RETURN\na: RETURN#label A is defined twice
		4#DO\nRETURN\nENDPGM#DO has no ENDDO
		4#ENDDO#ENDDO has no DO
		4#ELSE RETURN#ELSE has no IF
		4#DCL &LATE *LGL#DCL must be at the start
		4#MONMSG CPF12#'CPF12' is not a message id
		4#SNDPGMMSG 'open#a string has no closing quote
		4#/* open\nRETURN\n/* next */#the comment is not closed
		4#RETURN +#the command is continued, but no line follows
		4#\033[2J#\x1b[2J is not a supported command
	END
	echo "DCL &A *CHAR 2 'long'" | refused 1 'the VALUE does not fit &A'
	echo "DCL &A *DEC 16" | refused 1 'LEN is not valid'
	printf 'PGM\nMONMSG CPF0000 EXEC(DO)\nENDDO\n' | refused 2 'a MONMSG for the whole program'
}

# repeat COUNT TEXT
repeat() {
	awk -v count="$1" -v text="$2" 'BEGIN { while (count--) printf "%s", text }'
}

limits_are_met_and_not_passed() {
	echo "SNDPGMMSG '$(repeat 32690 x)'" >longest.clp
	exits 0 objlock cl longest.clp
	equal ${#output} 32690
	sed 's/x/xx/' longest.clp | refused 1 'a command has at most 32702 characters'

	echo "SNDPGMMSG $(repeat 200 '(')'deep'$(repeat 200 ')')" >deepest.clp
	exits 0 objlock cl deepest.clp
	sed "s/'deep'/(&)/" deepest.clp | refused 1 'parentheses are nested more than 200 deep'

	{ repeat 200 'DO\n' && repeat 200 'ENDDO\n'; } | objlock cl -
	repeat 201 'DO\n' | refused 201 'commands are nested more than 200 deep'
	seq 5001 | sed 's/.*/DCL \&V& *LGL/' | refused 5001 'a program has at most 5000 variables'

	truncate -s 257M huge.clp
	exits 1 objlock cl huge.clp
	contains "$output" 'larger than 256 MiB'
}

run_cases every_form_takes_the_lock variables_expressions_and_control \
	line_ends_marks_and_padding a_blank_line_ends_a_command_that_is_whole latin_1_and_utf_16 \
	what_is_not_source_is_named anything_else_is_refused_before_the_start \
	limits_are_met_and_not_passed
