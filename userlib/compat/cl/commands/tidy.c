// SPDX-License-Identifier: MIT
/* Settings and tidying for what objlock does not have. No command that does work belongs here. */
#include "cl/foreign.h"
#include "commands.h"

#define ANY(keyword) { keyword, .kind = TAKES_ANYTHING }

static int run_nothing(const struct invocation *call)
{
	return 0;
}

static int run_reclaim(const struct invocation *call)
{
	foreign_reclaim();
	return 0;
}

const struct command tidy_commands[] = {
	{ "RCLRSC", run_reclaim, .positional = 2, .without_device = true, .parameters = {
		PARAMETERS(ANY("LVL"), ANY("OPTION")) } },
	{ "RCLACTGRP", run_reclaim, .positional = 2, .without_device = true, .parameters = {
		PARAMETERS({ "ACTGRP", TAKES_ANYTHING, .required = true }, ANY("OPTION")) } },
	{ "RCLDDMCNV", run_nothing, .without_device = true },
	{ "DMPCLPGM", run_nothing, .without_device = true },
	{ "DMPJOB", run_nothing, .positional = 1, .without_device = true,
	  .ignored = "JOBARA ADROBJ JOBTHD SLTTHD", .parameters = { PARAMETERS(ANY("PGM")) } },
	{ "OVRMSGF", run_nothing, .positional = 3, .without_device = true, .parameters = {
		PARAMETERS({ "MSGF", TAKES_ANYTHING, .required = true },
			   { "TOMSGF", TAKES_ANYTHING, .required = true }, ANY("SECURE")) } },
	{ "SETATNPGM", run_nothing, .positional = 2, .without_device = true, .parameters = {
		PARAMETERS({ "PGM", TAKES_ANYTHING, .required = true }, ANY("SET")) } },
	{ 0 }
};
