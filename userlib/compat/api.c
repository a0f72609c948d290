// SPDX-License-Identifier: MIT
/* The error code ERRC0100, and exceptions. */
#include <byteswap.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api.h"
#include "joblog.h"
#include "message.h"

#define AVAILABLE_AT	offsetof(struct objlock_errc0100, bytes_available)
#define LEAST_PROVIDED	offsetof(struct objlock_errc0100, id)

struct handler {
	void (*function)(const struct objlock_message *message, void *data);
	void *data;
	bool from_module;	/* it was set by code that CL called */
};

/* A call from CL that is under way. */
struct catcher {
	struct catcher *outer;
	bool always;
	jmp_buf place;
};

static _Thread_local struct catcher *catcher;
/* Under joblog_lock(), which is safe across fork. */
static struct handler handler;

void objlock_set_exception_handler(void (*function)(const struct objlock_message *message,
						    void *data), void *data)
{
	joblog_lock();
	handler = (struct handler){ function, data, catcher };
	joblog_unlock();
}

int api_catch(void (*function)(void *data), void *data, bool always)
{
	struct catcher frame = { .outer = catcher, .always = always };

	if (setjmp(frame.place)) {
		catcher = catcher->outer;
		return -1;
	}
	catcher = &frame;
	function(data);
	catcher = frame.outer;
	return 0;
}

void api_unwind(void)
{
	longjmp(catcher->place, 1);
}

bool api_is_catching(void)
{
	return catcher;
}

static void raise_exception(uint64_t mark)
{
	/* A copy, for the handler may make calls that fail. */
	struct message failure = *last_escape();
	struct objlock_message message = {
		.id = failure.id, .text = failure.text.text, .time = joblog_now(),
		.tid = gettid(), .type = OBJLOCK_MESSAGE_ESCAPE,
	};
	struct handler chosen;

	joblog_lock();
	chosen = handler;
	joblog_unlock();
	/* The CL in between is nearer than a handler of the main program's. */
	if (catcher && (catcher->always || !chosen.function || !chosen.from_module))
		api_unwind();
	if (!chosen.function) {
		print_failure(mark, "");
		exit(EXIT_FAILURE);
	}
	chosen.function(&message, chosen.data);
}

int api_begin(struct api_call *call, void *error_code)
{
	uint32_t provided = 0;

	if (error_code)
		memcpy(&provided, error_code, sizeof(provided));
	/*
	 * Of the two ways to read the length we take the smaller, which cannot
	 * overrun, and is the right one for every length below 65,536.
	 */
	*call = (struct api_call){
		.error_code = error_code,
		.swapped = bswap_32(provided) < provided,
		.mark = joblog_mark(),
	};
	call->provided = call->swapped ? bswap_32(provided) : provided;
	if (!provided || (call->provided >= LEAST_PROVIDED && call->provided <= INT32_MAX))
		return 0;
	escape(CPF3CF1, NULL, NULL);
	raise_exception(call->mark);
	return -1;
}

static void swap_number(char *place)
{
	uint32_t number;

	memcpy(&number, place, sizeof(number));
	number = bswap_32(number);
	memcpy(place, &number, sizeof(number));
}

static void fill_error_code(const struct api_call *call, const struct message *failure)
{
	struct {
		struct objlock_errc0100 head;
		char data[sizeof(failure->data)];
	} answer = { .head.bytes_available = sizeof(answer.head) + failure->data_size };
	size_t size = answer.head.bytes_available;

	memcpy(answer.head.id, failure->id, sizeof(answer.head.id));
	memcpy(answer.data, failure->data, failure->data_size);
	if (call->swapped) {
		swap_number((char *)&answer + AVAILABLE_AT);
		for (size_t at = failure->counts_at; at < failure->counts_end; at += 4)
			swap_number(answer.data + at);
	}
	if (size > call->provided)
		size = call->provided;
	memcpy(call->error_code + AVAILABLE_AT, (char *)&answer + AVAILABLE_AT,
	       size - AVAILABLE_AT);
}

int api_end(const struct api_call *call, int result)
{
	if (result && call->provided)
		fill_error_code(call, last_escape());
	else if (result)
		raise_exception(call->mark);
	else if (call->provided)
		memset(call->error_code + AVAILABLE_AT, 0, sizeof(int32_t));
	return result;
}

int api_return(const struct api_call *call, int result)
{
	return call->error_code ? api_end(call, result) : result;
}

void field_to_string(char string[OBJLOCK_NAME_SIZE], const char *field)
{
	size_t length = strnlen(field, OBJLOCK_NAME_MAX);

	while (length && field[length - 1] == ' ')
		length--;
	memset(string, 0, OBJLOCK_NAME_SIZE);
	memcpy(string, field, length);
}
