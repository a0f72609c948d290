// SPDX-License-Identifier: MIT
/* Our own by-reference calls. CL knows how long its variables are, so none can be overrun. */
#include <byteswap.h>
#include <strings.h>

#include <objlock/dli.h>

#include "api.h"
#include "cl/forward.h"
#include "module.h"

#define API_PARAMETERS_MAX 8

enum usage {
	FIELD = 1,	/* is only read: characters of the size, or fewer and a NUL */
	STRING,		/* is only read, up to a NUL */
	STORAGE,	/* the variable itself, which has at least the size */
	LENGTH,		/* the same, or a number of any type, which is made packed (15 5) */
	BLOCK,		/* storage, and a DL/I AIB must be whole */
	ERROR_CODE
};

struct api {
	const char *name;
	void *function;
	unsigned int required;
	struct api_parameter {
		enum usage usage;
		size_t size;
	} parameters[API_PARAMETERS_MAX];
};

#define API(name, required, ...) { #name, name, required, { __VA_ARGS__ } }

static const struct api apis[] = {
	API(QCMDEXC, 2, { STRING, 0 }, { LENGTH, 8 }, { FIELD, 3 }),
	API(QLIDLTO, 5, { FIELD, 20 }, { FIELD, 10 }, { FIELD, 10 }, { FIELD, 1 },
	    { ERROR_CODE, 4 }),
	API(QMHMOVPM, 6, { FIELD, 4 }, { FIELD, 10 * FORWARD_TYPES_MAX }, { STORAGE, 4 },
	    { FIELD, 10 }, { STORAGE, 4 }, { ERROR_CODE, 4 }),
	API(QMHRSNEM, 2, { FIELD, 4 }, { ERROR_CODE, 4 }),
	API(objlock_cl, 1, { STRING, 0 }, { ERROR_CODE, 4 }),
	API(objlock_lock_record, 1, { FIELD, sizeof(struct objlock_record) }, { ERROR_CODE, 4 }),
	API(objlock_unlock_record, 1, { FIELD, sizeof(struct objlock_record) }, { ERROR_CODE, 4 }),
	API(objlock_sync_registry, 0, { ERROR_CODE, 4 }),
	API(OBJLTDLI, 2, { FIELD, 4 }, { BLOCK, sizeof(struct objlock_dli_pcb) }, { FIELD, 2 }),
	{ 0 }
};

const struct api *api_find(const char *name)
{
	for (const struct api *api = apis; api->name; api++)
		if (!strcasecmp(name, api->name))
			return api;
	return NULL;
}

static int check_error_code(const struct variable *variable)
{
	uint32_t provided;

	/* As api_begin() reads it. */
	memcpy(&provided, variable->data, sizeof(provided));
	if (provided <= variable->length || bswap_32(provided) <= variable->length)
		return 0;
	diagnose(CPD0172, NULL, "the error code says that it is longer than its variable");
	return escape(CPF3CF1, NULL, NULL);
}

static int convert_length(struct context *context, struct variable *variable, uintptr_t *word)
{
	struct variable shape = { 0 }, *packed;
	enum message_id problem;
	struct value value;

	variable_shape(&shape, LAYOUT_PACKED, 0, 0);
	packed = variable_create(context, &shape);
	if (!packed)
		return escape(CPF9898, NULL, "out of memory");
	*word = (uintptr_t)packed->data;
	problem = variable_read(variable, &value) ?: variable_assign(packed, &value);
	return problem ? escape(problem, NULL, variable->name) : 0;
}

static int prepare(struct context *context, const struct api *api, struct native_call *call,
		   size_t place)
{
	const struct api_parameter *parameter = &api->parameters[place];
	struct variable *variable = call->arguments[place].variable;
	size_t size = parameter->size;
	char *copy;

	if (call->arguments[place].by_value)
		return wrong_arguments(api->name, "takes nothing by value");
	if (!call->words[place])
		return place < api->required && parameter->usage != ERROR_CODE ?
		       escape(CPF24B4, NULL, NULL) : 0;
	if (parameter->usage == LENGTH && variable->type == VALUE_NUMBER)
		return convert_length(context, variable, &call->words[place]);
	if (parameter->usage >= STORAGE) {
		if (parameter->usage == BLOCK && variable->length >= size &&
		    !memcmp(variable->data, OBJLOCK_AIB_ID, strlen(OBJLOCK_AIB_ID)))
			size = sizeof(struct objlock_dli_aib);
		if (variable->length < size)
			return wrong_arguments(api->name, "needs %zu bytes for parameter %zu", size,
					       place + 1);
		return parameter->usage == ERROR_CODE ? check_error_code(variable) : 0;
	}
	if (variable->type == VALUE_NUMBER)
		return wrong_arguments(api->name, "needs characters for parameter %zu", place + 1);
	copy = context_zeroed(context, size + variable->length + 1);
	if (!copy)
		return escape(CPF9898, NULL, "out of memory");
	call->words[place] = (uintptr_t)memcpy(copy, variable->data, variable->length);
	return 0;
}

static size_t most_parameters(const struct api *api)
{
	size_t most = 0;

	while (most < API_PARAMETERS_MAX && api->parameters[most].usage)
		most++;
	return most;
}

bool api_refuses_count(const char *name, size_t count)
{
	const struct api *api = api_find(name);

	return api && (count < api->required || count > most_parameters(api));
}

static int prepare_all(struct context *context, const struct api *api, struct native_call *call)
{
	static const struct objlock_errc0100 wants_exception;
	size_t most = most_parameters(api);

	if (call->count < api->required || call->count > most)
		return wrong_arguments(api->name, "takes at %s %zu, and got %zu",
				       call->count > most ? "most" : "least",
				       call->count > most ? most : api->required, call->count);
	for (size_t place = 0; place < most; place++) {
		if (place < call->count && prepare(context, api, call, place))
			return -1;
		/* With none at all, some calls would only return -1, which CALL does not see. */
		if (api->parameters[place].usage == ERROR_CODE && !call->words[place])
			call->words[place] = (uintptr_t)&wants_exception;
	}
	return 0;
}

int api_call(const struct api *api, struct native_call *call)
{
	struct context context = { 0 };
	int result = prepare_all(&context, api, call);

	call->function = api->function;
	if (!result)
		result = api_catch(native_call, call, true);
	context_clear(&context);
	return result;
}
