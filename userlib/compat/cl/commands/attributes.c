// SPDX-License-Identifier: MIT
/* CHGJOB and RTVJOBA. The module keeps the switches and the wait, and the process the rest. */
#include <stdarg.h>
#include <stdlib.h>
#include <time.h>

#include "cl/identity.h"
#include "cl/job_date.h"
#include "commands.h"
#include "joblog.h"
#include "results.h"

#define SCHEDULING_OPTIONS \
	"JOBPTY OUTPTY JOBQ SCDDATE SCDTIME CPUTIME MAXTMPSTG PRCRSCPTY WLCGRP DUPJOBOPT"
#define SWITCH_COUNT	8
#define LIST_ENTRY_SIZE	(OBJLOCK_NAME_MAX + 1)

/* Each is a string, under the name of its keyword. */
struct attributes {
#define TEXT(keyword, length, initial)	keyword[(length) + 1]
#define NUMBER(keyword, initial)	keyword[12]
#define LIST(keyword, most)		keyword[(most) * LIST_ENTRY_SIZE + 1]
	char
#include "attributes.def"
	end;
};

#define FIELD(keyword, initial) \
	{ #keyword, initial, offsetof(struct attributes, keyword), sizeof(settings.keyword) }

/* Under joblog_lock(). */
static struct attributes settings = {
#define TEXT(keyword, length, initial)	.keyword = initial
#define NUMBER(keyword, initial)	.keyword = initial
#define LIST(keyword, most)		.keyword = ""
#include "attributes.def"
};

static const struct field {
	const char *keyword, *initial;
	size_t offset, size;
} fields[] = {
#define TEXT(keyword, length, initial)	FIELD(keyword, initial)
#define NUMBER(keyword, initial)	FIELD(keyword, initial)
#define LIST(keyword, most)		FIELD(keyword, "")
#include "attributes.def"
	{ 0 }
};

static const struct parameter retrieve_parameters[] = {
#define TEXT(keyword, length, initial)	{ #keyword, RETURNS_TEXT(length) }
#define NUMBER(keyword, initial)	{ #keyword, RETURNS_NUMBER }
#define LIST(keyword, most)		{ #keyword, RETURNS_TEXT(1) }
#include "attributes.def"
	{ 0 }
};

/* Like snprintf(), for a field that is meant to cut its text short. */
__attribute__((format(printf, 3, 4)))
static void put(char *field, size_t size, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(field, size, format, arguments);
	va_end(arguments);
}

#define PUT(field, ...) put(field, sizeof(field), __VA_ARGS__)

static struct attributes current_settings(void)
{
	struct attributes copy;

	joblog_lock();
	copy = settings;
	joblog_unlock();
	return copy;
}

static void add_job(struct attributes *all, const struct objlock_job *job)
{
	struct identity identity = job_identity();

	PUT(all->JOB, "%s", identity.name);
	PUT(all->USER, "%s", identity.user);
	PUT(all->NBR, "%s", identity.number);
	PUT(all->CURUSER, "%s", identity.current_user);
	PUT(all->TYPE, "%d", job_is_interactive());
	PUT(all->DFTWAIT, "%lld", job->default_wait_ms == OBJLOCK_MS_FOREVER ? -1 :
				  (job->default_wait_ms + 999LL) / 1000);
	for (int i = 0; i < SWITCH_COUNT; i++)
		all->SWS[i] = job->switches & 1U << i ? '1' : '0';
}

static void join_libraries(char *list, const char (*libraries)[OBJLOCK_NAME_SIZE], size_t count)
{
	for (size_t i = 0; i < count; i++)
		put(list + i * LIST_ENTRY_SIZE, LIST_ENTRY_SIZE + 1, "%-*s",
		    i + 1 < count ? LIST_ENTRY_SIZE : 0, libraries[i]);
}

static void add_libraries(struct attributes *all, const struct objlock_libl *libl)
{
	join_libraries(all->SYSLIBL, libl->system, libl->system_count);
	join_libraries(all->USRLIBL, libl->user, libl->user_count);
	PUT(all->CURLIB, "%s", libl->current_library[0] ? libl->current_library : "*NONE");
	PUT(all->ASPGRP, "%s", libl->asp_group[0] ? libl->asp_group : "*NONE");
}

static void add_clock(struct attributes *all)
{
	static const char days[][4] = { "SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT" };
	struct timespec now;
	struct tm local;
	long minutes;

	clock_gettime(CLOCK_REALTIME, &now);
	localtime_r(&now.tv_sec, &local);
	minutes = local.tm_gmtoff / 60;
	PUT(all->DATETIME, "%04d%02d%02d%02d%02d%02d%06ld", local.tm_year + 1900, local.tm_mon + 1,
	    local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec, (long)now.tv_nsec / 1000);
	PUT(all->TIMOFFSET, "%ld", minutes);
	PUT(all->TIMZON, "Q%s%02ld%02ld%s", minutes < 0 ? "N" : minutes ? "P" : "",
	    labs(minutes) / 60, labs(minutes) % 60, local.tm_zone);
	PUT(all->TIMZONABBR, "%s", local.tm_zone);
	PUT(all->TIMZONFULL, "%s", local.tm_zone);

	/* The job's date is today until CHGJOB sets one. */
	if (all->CYMDDATE[0])
		job_date_parse(all->CYMDDATE, "*CYMD", &local);
	job_date_format(&local, "*CYMD", all->CYMDDATE, sizeof(all->CYMDDATE));
	job_date_format(&local, all->DATFMT, all->DATE, sizeof(all->DATE));
	PUT(all->DAYOFWEEK, "*%s", days[local.tm_wday]);
}

/* A list that was cut short and then restored with CHGLIBL would lose libraries. */
static int check_room(const struct invocation *call, const char *keyword, const char *list)
{
	const struct argument *argument = given(call, keyword);

	if (argument && argument->variable->length < strlen(list))
		return escape_printf(CPF098A, "%s needs %zu characters", keyword, strlen(list));
	return 0;
}

static int run_rtvjoba(const struct invocation *call)
{
	struct attributes all = current_settings();
	struct objlock_libl libl;
	struct objlock_job job;

	if (refuse(objlock_get_job(compat_device(), &job), NULL, NULL) ||
	    refuse(objlock_get_libl(compat_device(), &libl), NULL, NULL))
		return -1;
	add_job(&all, &job);
	add_libraries(&all, &libl);
	add_clock(&all);
	if (check_room(call, "SYSLIBL", all.SYSLIBL) || check_room(call, "USRLIBL", all.USRLIBL))
		return -1;
	for (const struct field *field = fields; field->keyword; field++)
		if (return_text(call, field->keyword, (char *)&all + field->offset))
			return -1;
	return 0;
}

static bool changes(const struct argument *argument)
{
	return argument && !is_special(argument, "*SAME");
}

/* A constant that was converted to a name or a number has no text. */
static void store(struct attributes *all, const struct field *field,
		  const struct argument *argument)
{
	char *place = (char *)all + field->offset;
	const char *name = argument->name;

	if (word_index(name, strlen(name), "*SYSVAL *USRPRF *WRKSTN") >= 0)
		put(place, field->size, "%s", field->initial);
	else if (is_special(argument, "*BLANK"))
		*place = '\0';
	else if (name[0] || argument->text)
		put(place, field->size, "%s", name[0] ? name : argument->text);
	else
		put(place, field->size, "%d", (int)argument->number);
}

static void store_library(char *library, size_t size, const struct argument *argument)
{
	if (changes(argument))
		put(library, size, "%s", argument->library[0] ? argument->library : "*LIBL");
}

/* LOG's elements have the keywords that RTVJOBA gives them. */
static void store_all(struct attributes *all, const struct invocation *call)
{
	for (const struct field *field = fields; field->keyword; field++) {
		const struct argument *argument = given(call, field->keyword);

		if (!argument)
			argument = element(given(call, "LOG"), field->keyword);
		/* What is found out at each RTVJOBA is not kept here. */
		if (changes(argument) && field->offset >= offsetof(struct attributes, DATFMT))
			store(all, field, argument);
	}
	store_library(all->OUTQLIB, sizeof(all->OUTQLIB), given(call, "OUTQ"));
	store_library(all->SRTSEQLIB, sizeof(all->SRTSEQLIB), given(call, "SRTSEQ"));
	if (is_special(given(call, "CCSID"), "*HEX"))
		PUT(all->CCSID, "65535");
	/* The system value QDATFMT, which programs pass on, has no asterisk. */
	if (all->DATFMT[0] != '*') {
		memmove(all->DATFMT + 1, all->DATFMT, sizeof(all->DATFMT) - 1);
		all->DATFMT[0] = '*';
	}
}

static int change_in_module(const struct invocation *call)
{
	const struct argument *switches = given(call, "SWS");
	struct objlock_job job = { 0 };

	if (read_wait(given(call, "DFTWAIT"), &job.default_wait_ms))
		job.set |= OBJLOCK_JOB_SET_WAIT;
	for (int i = 0; changes(switches) && i < SWITCH_COUNT; i++) {
		job.set |= OBJLOCK_JOB_SET_SWITCHES;
		job.switches |= (switches->text[i] == '1') << i;
		job.switch_mask |= is_digit(switches->text[i]) << i;
	}
	return job.set ? refuse(objlock_set_job(compat_device(), &job), NULL, NULL) : 0;
}

static int run_chgjob(const struct invocation *call)
{
	const struct argument *date = given(call, "DATE");
	struct attributes trial = current_settings();
	struct tm day;

	/* The date is in the format that the same command sets. */
	store_all(&trial, call);
	if (changes(date) && !job_date_parse(date->text, trial.DATFMT, &day))
		return escape_printf(CPF0001, "CHGJOB: '%.40s' is not a date in the format %s",
				     date->text, trial.DATFMT);
	if (change_in_module(call))
		return -1;
	joblog_lock();
	store_all(&settings, call);
	if (changes(date))
		job_date_format(&day, "*CYMD", settings.CYMDDATE, sizeof(settings.CYMDDATE));
	joblog_unlock();
	return 0;
}

static int check_chgjob(const struct invocation *call)
{
	const struct argument *switches = given(call, "SWS");

	if (!changes(switches) || (call->context->checking && switches->value.varies))
		return 0;
	if (strspn(switches->text, "01Xx") != SWITCH_COUNT || switches->text[SWITCH_COUNT])
		return reject(call->context, "'%.40s' is not valid for SWS, which takes %s",
			      switches->text, "eight of 0, 1 and X");
	return 0;
}

/* A variable may yet say "*", so the program starts without the command, but --check lists it. */
bool names_another_job(const struct invocation *call)
{
	static const struct parameter own_job = { "JOB", TAKES_SPECIAL, .specials = "*" };
	const struct argument *job = given(call, "JOB");
	struct argument *bound;

	return job && (bind_parameter(call->context, &own_job, job->nodes, &bound) ||
		       (bound && bound->value.varies && call->context->lacks_allowed));
}

#define CHOICE(keyword, values)	{ keyword, TAKES_SPECIAL, .specials = "*SAME " values }
#define SETTING(keyword, kind, values)	{ keyword, kind, .specials = "*SAME " values }

static const struct parameter change_parameters[] = {
	{ "JOB", .kind = TAKES_NODES },
	{ "DFTWAIT", TAKES_SECONDS, .most = LONGEST_WAIT_MS, .specials = "*SAME *NOMAX" },
	{ "SWS", TAKES_TEXT, .specials = "*SAME" },
	{ "DATE", TAKES_TEXT, .specials = "*SAME" },
	CHOICE("DATFMT", "*SYSVAL *YMD *MDY *DMY *JUL YMD MDY DMY JUL"),
	SETTING("DATSEP", TAKES_TEXT, "*SYSVAL *BLANK"),
	SETTING("TIMSEP", TAKES_TEXT, "*SYSVAL *BLANK"),
	SETTING("DECFMT", TAKES_TEXT, "*SYSVAL *BLANK"),
	{ "LOG", TAKES_ELEMENTS, .elements = PARAMETERS(
		{ "LOGLVL", TAKES_INTEGER, .most = 4, .specials = "*SAME" },
		{ "LOGSEV", TAKES_INTEGER, .most = 99, .specials = "*SAME" },
		CHOICE("LOGTYPE", "*MSG *SECLVL *NOLIST")) },
	CHOICE("LOGCLPGM", "*YES *NO"),
	CHOICE("LOGOUTPUT", "*SYSVAL *JOBLOGSVR *JOBEND *PND"),
	CHOICE("JOBMSGQFL", "*SYSVAL *NOWRAP *WRAP *PRTWRAP"),
	CHOICE("INQMSGRPY", "*RQD *DFT *SYSRPYL"),
	CHOICE("STSMSG", "*USRPRF *SYSVAL *NORMAL *NONE"),
	CHOICE("BRKMSG", "*NORMAL *NOTIFY *HOLD"),
	SETTING("DEVRCYACN", TAKES_TEXT, "*SYSVAL"),
	SETTING("PRTDEV", TAKES_NAME, "*USRPRF *SYSVAL *WRKSTN"),
	SETTING("OUTQ", TAKES_QUALIFIED, "*USRPRF *DEV *WRKSTN"),
	CHOICE("SPLFACN", "*SYSVAL *KEEP *DETACH"),
	SETTING("PRTTXT", TAKES_TEXT, "*SYSVAL *BLANK"),
	CHOICE("PRTKEYFMT", "*SYSVAL *NONE *PRTBDR *PRTHDR *PRTALL"),
	SETTING("SRTSEQ", TAKES_QUALIFIED, "*USRPRF *SYSVAL *HEX *LANGIDUNQ *LANGIDSHR"),
	SETTING("LANGID", TAKES_NAME, "*USRPRF *SYSVAL"),
	SETTING("CNTRYID", TAKES_NAME, "*USRPRF *SYSVAL"),
	{ "CCSID", TAKES_INTEGER, .most = 65535, .specials = "*SAME *USRPRF *SYSVAL *HEX" },
	CHOICE("CHRIDCTL", "*USRPRF *SYSVAL *DEVD *JOBCCSID"),
	{ "RUNPTY", TAKES_INTEGER, .most = 99, .specials = "*SAME" },
	{ "TIMESLICE", TAKES_INTEGER, .most = 9999999, .specials = "*SAME" },
	CHOICE("PURGE", "*YES *NO"),
	CHOICE("DDMCNV", "*KEEP *DROP"),
	CHOICE("TSEPOOL", "*SYSVAL *NONE *BASE"),
	{ 0 }
};

const struct command attribute_commands[] = {
	{ "CHGJOB", run_chgjob, check_chgjob, .positional = 1, .parameters = { change_parameters },
	  .ignored = SCHEDULING_OPTIONS, .is_foreign = names_another_job },
	{ "RTVJOBA", run_rtvjoba, check_results, .positional = 3, .program_only = true,
	  .parameters = { retrieve_parameters } },
	{ 0 }
};
