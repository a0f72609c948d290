// SPDX-License-Identifier: MIT
/* The program's DL/I call, through a PCB or an AIB. */
#include <byteswap.h>
#include <dlfcn.h>
#include <errno.h>
#include <stddef.h>
#include <string.h>

#include "api.h"
#include "dli/program.h"
#include "message.h"

#define FUNCTION_SIZE 4
#define AIB_UP_TO(field) \
	(offsetof(struct objlock_dli_aib, field) + sizeof(((struct objlock_dli_aib *)0)->field))

_Static_assert(sizeof(struct objlock_dli_aib) == 128, "the AIB has IMS's layout");

/* A C caller may end "DEQ" with a NUL in place of the blank. */
static bool is_function(const char *function, const char *name)
{
	size_t length = strlen(name);

	return function && !strncmp(function, name, length) &&
	       (length == FUNCTION_SIZE || function[length] == ' ' || !function[length]);
}

static const char *dequeue(const struct dli_view *view, bool fast_path, const char *area)
{
	int dropped;

	if (!view->has_databases)
		return "AD";
	if (fast_path) {
		dropped = dli_release(OBJLOCK_SEGMENT_DEQ_DEDB, 0);
		return dropped ? dli_status_for(dropped) : "FW";
	}
	if (view->pcb.database)
		return "AD";
	if (!area)
		return "AB";
	if (!dli_is_class(*area))
		return "GL";
	return dli_status_for(dli_release(OBJLOCK_SEGMENT_DEQ, *area));
}

/* Returns whether the status is blank. */
static bool perform(const char *function, const struct dli_view *view, bool fast_path,
		    const char *area)
{
	bool io_pcb = !view->pcb.database;
	const char *status = "AD";

	if (is_function(function, "DEQ"))
		status = dequeue(view, fast_path || view->pcb.flags & OBJLOCK_DLI_DEDB, area);
	else if (io_pcb && (is_function(function, "SYNC") || is_function(function, "CHKP")))
		status = dli_status_for(dli_release(OBJLOCK_SEGMENT_COMMIT, 0));
	else if (io_pcb && is_function(function, "ROLB"))
		status = dli_status_for(dli_release(OBJLOCK_SEGMENT_ROLLBACK, 0));
	dli_set_status(&view->pcb, status);
	return *status == ' ';
}

/* Works on a copy, in native order. Sets the return and reason codes. */
static void perform_for_aib(const char *function, struct objlock_dli_aib *aib, const char *area)
{
	bool full_function, fast_path;
	struct dli_view view;

	aib->return_code = OBJLOCK_AIB_RETURN_BAD_CALL;
	if (aib->length < sizeof(*aib)) {
		aib->reason_code = OBJLOCK_AIB_REASON_LENGTH;
		return;
	}
	if (!dli_find_named(aib->resource, &view)) {
		aib->reason_code = OBJLOCK_AIB_REASON_NO_PCB;
		return;
	}
	memcpy(aib->pcb, &view.pcb.mask, sizeof(view.pcb.mask));

	/* IMS has the AIB name the I/O PCB in both forms; the Fast Path one has no area. */
	fast_path = !view.pcb.database && view.has_dedb && !area && !aib->area_length;
	full_function = !view.pcb.database && !fast_path && is_function(function, "DEQ");
	if (full_function && !aib->area_length) {
		aib->reason_code = OBJLOCK_AIB_REASON_AREA_LENGTH;
		return;
	}
	aib->return_code = perform(function, &view, fast_path, area) ? 0 :
								       OBJLOCK_AIB_RETURN_STATUS;
}

static void swap_numbers(struct objlock_dli_aib *aib)
{
	aib->length = bswap_32(aib->length);
	aib->return_code = bswap_32(aib->return_code);
	aib->reason_code = bswap_32(aib->reason_code);
}

static int call_by_aib(const char *function, void *block, const char *area, bool big_endian)
{
	struct objlock_dli_aib aib = { 0 };
	size_t size = sizeof(aib);
	bool swapped;

	/* An AIB is short, so the smaller reading of its length tells the byte order. */
	memcpy(&aib, block, AIB_UP_TO(length));
	if (bswap_32(aib.length) == aib.length)
		swapped = big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
	else
		swapped = bswap_32(aib.length) < aib.length;
	if (swapped)
		swap_numbers(&aib);

	/* Believe a short length, unless it is too short to be true: then it was never set. */
	if (aib.length >= AIB_UP_TO(length) && aib.length < size)
		size = aib.length;
	if (size < AIB_UP_TO(reason_code))
		return -EINVAL;
	memcpy((char *)&aib + AIB_UP_TO(length), (char *)block + AIB_UP_TO(length),
	       size - AIB_UP_TO(length));
	aib.reason_code = 0;
	aib.error_extension = 0;
	perform_for_aib(function, &aib, area);
	if (swapped)
		swap_numbers(&aib);
	memcpy(block, &aib, size);
	return 0;
}

static int call(const char *function, void *block, const char *area, bool big_endian)
{
	struct dli_view view;

	if (dli_find(block, &view)) {
		perform(function, &view, false, area);
		return 0;
	}
	if (!block || strncmp(block, OBJLOCK_AIB_ID, strlen(OBJLOCK_AIB_ID)))
		return -EINVAL;
	return call_by_aib(function, block, area, big_endian);
}

int objlock_dli(const char *function, void *block, const void *io_area)
{
	return call(function, block, io_area, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
}

/* Calls a function of GnuCOBOL's, or returns 0 in a program that does not have it. */
static int ask_cobol(const char *name)
{
	void *function = dlsym(RTLD_DEFAULT, name);

	return function ? ((int (*)(void))function)() : 0;
}

int OBJLTDLI(const char *function, void *block, const void *io_area)
{
	/* A parameter that COBOL leaves out is not even NULL. */
	int given = ask_cobol("cob_is_initialized") ? ask_cobol("cob_get_num_params") : 3;
	struct api_call api;

	if (!call(function, given > 1 ? block : NULL, given > 2 ? io_area : NULL, true))
		return 0;
	/* The program looks only at its status, and would take this for success. */
	api_begin(&api, NULL);
	api_end(&api, escape(CPF0001, NULL, "a DL/I call with neither a declared PCB nor an AIB"));
	return 0;
}
