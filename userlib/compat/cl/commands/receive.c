// SPDX-License-Identifier: MIT
/* RCVMSG, and the commands that clear a message queue. */
#include <endian.h>
#include <errno.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "cl/identity.h"
#include "joblog.h"
#include "messaging.h"

#define SHORT_SENDER_SIZE	87
#define LONG_SENDER_SIZE	720

/* In the order of their special values. Those from SELECT_COMPLETION on go by kind. */
#define SELECTIONS "*ANY *FIRST *LAST *NEXT *PRV *COMP *DIAG *INFO *INQ *COPY *RQS *EXCP *RPY"
enum selection {
	SELECT_ANY, SELECT_FIRST, SELECT_LAST, SELECT_NEXT, SELECT_PREVIOUS, SELECT_COMPLETION,
	SELECT_DIAGNOSTIC, SELECT_INFO, SELECT_INQUIRY, SELECT_COPY, SELECT_REQUEST,
	SELECT_EXCEPTION, SELECT_REPLY
};

struct search {
	struct queue queue;
	enum selection selection;
	uint32_t key;			/* 0: none */
	struct message found;
};

static struct queue queue_from(const struct invocation *call)
{
	const struct argument *named = given(call, "MSGQ"), *level = given(call, "PGMQ");

	if (named && !is_special(named, "*PGMQ"))
		return named_queue(named);
	if (is_relationship(level, "*EXT"))
		return (struct queue){ .number = QUEUE_EXTERNAL };
	return level_from(level, false)->queue;
}

/* Blanks are what KEYVAR gives for no message. */
static uint32_t key_from(const struct argument *argument)
{
	uint32_t bytes;

	if (!argument || argument->special || !trimmed_length(&argument->value))
		return 0;
	memset(&bytes, ' ', KEY_SIZE);
	memcpy(&bytes, argument->value.text,
	       argument->value.length < KEY_SIZE ? argument->value.length : KEY_SIZE);
	return be32toh(bytes);
}

static bool is_on(const struct envelope *envelope, const struct queue *queue)
{
	if (envelope->removed || !same_queue(&envelope->queue, queue))
		return false;
	/* These two numbers are the same in every thread, but the queues are not. */
	return (queue->number != QUEUE_OUTSIDE && queue->number != QUEUE_EXTERNAL) ||
	       envelope->tid == gettid();
}

static bool is_of_kind(enum message_kind kind, enum selection selection)
{
	static const unsigned int kinds[] = {
		[SELECT_ANY] = ~(1U << KIND_COPY),
		[SELECT_COMPLETION] = 1U << KIND_COMPLETION,
		[SELECT_DIAGNOSTIC] = 1U << KIND_DIAGNOSTIC,
		[SELECT_INFO] = 1U << KIND_INFO,
		[SELECT_INQUIRY] = 1U << KIND_INQUIRY,
		[SELECT_COPY] = 1U << KIND_COPY,
		[SELECT_REQUEST] = 1U << KIND_REQUEST,
		[SELECT_EXCEPTION] = 1U << KIND_ESCAPE | 1U << KIND_NOTIFY,
		[SELECT_REPLY] = 1U << KIND_REPLY | 1U << KIND_DEFAULT_REPLY,
	};

	return kinds[selection] & 1U << kind;
}

static bool is_wanted(const struct envelope *envelope, const struct search *search)
{
	switch (search->selection) {
	case SELECT_FIRST:
	case SELECT_LAST:
		return true;
	case SELECT_NEXT:
		return envelope->key > search->key;
	case SELECT_PREVIOUS:
		return !search->key || envelope->key < search->key;
	default:
		if (!is_of_kind(envelope->kind, search->selection))
			return false;
		if (!search->key)
			return !envelope->received;
		return envelope->key == search->key || envelope->answers == search->key;
	}
}

static bool copy_if_wanted(struct log_entry *entry, void *data)
{
	struct search *search = data;

	if (!is_on(&entry->envelope, &search->queue) || !is_wanted(&entry->envelope, search))
		return false;
	entry->envelope.received = true;
	joblog_copy(entry, &search->found);
	return true;
}

static bool find_queue_of_key(struct log_entry *entry, void *data)
{
	struct search *search = data;

	if (entry->envelope.key != search->key || entry->envelope.removed)
		return false;
	search->queue = entry->envelope.queue;
	return true;
}

/* A reply and the sender's copy of its inquiry go together. */
static bool remove_by_key(struct log_entry *entry, void *data)
{
	struct envelope *envelope = &entry->envelope;
	const struct envelope *gone = data;

	if (envelope->key == gone->key || envelope->key == gone->answers ||
	    envelope->answers == gone->key)
		envelope->removed = true;
	return false;
}

static bool find_message(struct search *search)
{
	bool backwards = search->selection == SELECT_LAST || search->selection == SELECT_PREVIOUS ||
			 search->selection == SELECT_EXCEPTION;

	return joblog_search(backwards ? NEWEST_FIRST : OLDEST_FIRST, copy_if_wanted, search);
}

static int return_sender(const struct invocation *call, const struct envelope *envelope)
{
	const char *receiver = envelope->queue.number == QUEUE_NAMED ? "" : envelope->queue.name;
	int microseconds = envelope->time % 1000000000 / 1000;
	time_t seconds = envelope->time / 1000000000;
	char sender[LONG_SENDER_SIZE + 1], date[32];
	struct identity job;
	struct tm local;
	int used;

	if (!envelope->key || !given(call, "SENDER"))
		return return_text(call, "SENDER", "");
	job = job_identity();
	localtime_r(&seconds, &local);
	snprintf(date, sizeof(date), "%03d", local.tm_year);
	strftime(date + 3, sizeof(date) - 3, "%m%d%H%M%S", &local);
	used = sprintf(sender, "%-10s%-10s%s", job.name, job.user, job.number);
	if (is_special(given(call, "SENDERFMT"), "*LONG"))
		snprintf(sender + used, sizeof(sender) - used, "%s00%-313s%-320s%06d%s", date,
			 envelope->sender, receiver, microseconds, job.current_user);
	else
		snprintf(sender + used, sizeof(sender) - used, "%-16s%s%-14s00%06d%s",
			 envelope->sender, date, receiver, microseconds,
			 given(call, "SENDER")->variable->length >= SHORT_SENDER_SIZE ?
				job.current_user : "");
	return return_text(call, "SENDER", sender);
}

static int return_file(const struct invocation *call, const struct message *message)
{
	const char *file = message->envelope.file, *library = message->envelope.library;

	if (message->id[0] && !file[0]) {
		file = "QCPFMSG";
		library = "QSYS";
	}
	return return_text(call, "MSGF", file) || return_text(call, "MSGFLIB", library) ||
	       return_text(call, "SNDMSGFLIB", library);
}

static unsigned int severity(const struct message *message)
{
	static const unsigned char by_kind[KIND_END] = {
		[KIND_DIAGNOSTIC] = 30, [KIND_NOTIFY] = 40, [KIND_ESCAPE] = 40,
		[KIND_INQUIRY] = 99, [KIND_COPY] = 99,
	};

	return by_kind[message->envelope.kind];
}

/* A @message that is all zero gives the blanks and zeros that stand for none. */
static int return_message(const struct invocation *call, const struct message *message)
{
	const struct envelope *envelope = &message->envelope;
	struct value text = { .text = message->data, .length = message->data_size };
	char type[12] = "";

	if (message->id[0])
		text = (struct value){ .text = message->text.text,
				       .length = strlen(message->text.text) };
	if (envelope->key)
		snprintf(type, sizeof(type), "%02u", envelope->kind);
	if (return_key(call, envelope->key) || return_text(call, "RTNTYPE", type) ||
	    return_text(call, "MSGID", message->id) || return_file(call, message) ||
	    return_bytes(call, "MSG", text.text, text.length) ||
	    return_number(call, "MSGLEN", trimmed_length(&text)) ||
	    return_bytes(call, "MSGDTA", message->data, message->data_size) ||
	    return_number(call, "MSGDTALEN", message->data_size) ||
	    return_text(call, "SECLVL", "") || return_number(call, "SECLVLLEN", 0) ||
	    return_number(call, "SEV", severity(message)) ||
	    return_text(call, "ALROPT", envelope->key ? "*NO" : "") ||
	    return_number(call, "TXTCCSID", envelope->key ? 1208 : 0) ||
	    return_number(call, "DTACCSID", envelope->key ? 65535 : 0))
		return -1;
	return return_sender(call, envelope);
}

/* Whether on IBM i the message could have come from another job. */
static bool reads_shared_queue(const struct invocation *call)
{
	const struct argument *named = given(call, "MSGQ");

	return named && !is_special(named, "*PGMQ") && !equal(named->library, "QTEMP");
}

/* A program may take an empty queue to mean that no other job is active, so say it once. */
static void warn_of_other_jobs(const struct queue *queue)
{
	static atomic_flag warned = ATOMIC_FLAG_INIT;

	if (!atomic_flag_test_and_set(&warned))
		fprintf(stderr, "RCVMSG: %s is empty, but other jobs' messages never reach it.\n",
			queue->name);
}

/* Only another thread could send something meanwhile, so one more look at the end will do. */
static int wait_for_message(const struct invocation *call, struct search *search)
{
	const struct argument *wait = given(call, "WAIT");
	struct timespec left = { .tv_sec = wait ? wait->number : 0 };

	if (is_special(wait, "*MAX"))
		return escape(CPF9898, NULL, "RCVMSG would wait for ever, as nobody else can send");
	if (reads_shared_queue(call))
		warn_of_other_jobs(&search->queue);
	if (!left.tv_sec)
		return 0;
	while (nanosleep(&left, &left) && errno == EINTR)
		;
	find_message(search);
	return 0;
}

static int run_rcvmsg(const struct invocation *call)
{
	const struct argument *type = given(call, "MSGTYPE"), *removal = given(call, "RMV");
	struct search search = {
		.queue = queue_from(call), .selection = type ? type->number : SELECT_ANY,
		.key = key_from(given(call, "MSGKEY")),
	};
	bool steps = search.selection == SELECT_NEXT || search.selection == SELECT_PREVIOUS;

	/* To step on from a message that was removed as it was received is no error. */
	if (search.key && !steps && !joblog_search(NEWEST_FIRST, find_queue_of_key, &search))
		return escape(CPF2410, NULL, NULL);
	if (!find_message(&search)) {
		if (search.key && !steps)
			return escape(CPF2551, NULL, NULL);
		if (wait_for_message(call, &search))
			return -1;
	}
	if (search.found.envelope.key && (!removal || is_special(removal, "*YES")))
		joblog_search(NEWEST_FIRST, remove_by_key, &search.found.envelope);
	return return_message(call, &search.found);
}

/* Such as for the end of a job that was submitted. A reply is there already. */
static bool waits_for_another_job(const struct invocation *call)
{
	return reads_shared_queue(call) && is_special(given(call, "WAIT"), "*MAX") &&
	       !given(call, "MSGKEY") && !is_special(given(call, "MSGTYPE"), "*RPY");
}

static int check_rcvmsg(const struct invocation *call)
{
	const struct argument *type = given(call, "MSGTYPE");

	if (is_relationship(given(call, "PGMQ"), "*ALLINACT"))
		return reject(call->context, "only RMVMSG takes *ALLINACT");
	if ((is_special(type, "*NEXT") || is_special(type, "*PRV")) && !given(call, "MSGKEY"))
		return reject(call->context, "MSGTYPE(%s) needs MSGKEY", type->name);
	return check_results(call);
}

struct clearing {
	struct queue queue;
	bool inactive;			/* instead, the queues of programs that have ended */
	bool keeps_old, keeps_new;
};

static bool has_ended(const struct envelope *envelope)
{
	for (const struct call_level *level = call_level(); level; level = level->caller)
		if (level->queue.number == envelope->queue.number)
			return false;
	return envelope->queue.number >= QUEUE_FIRST_LEVEL && envelope->tid == gettid();
}

static bool clear_entry(struct log_entry *entry, void *data)
{
	struct envelope *envelope = &entry->envelope;
	const struct clearing *clearing = data;

	if ((clearing->inactive ? has_ended(envelope) : is_on(envelope, &clearing->queue)) &&
	    !(envelope->received ? clearing->keeps_old : clearing->keeps_new))
		envelope->removed = true;
	return false;
}

static int run_clear(const struct invocation *call)
{
	struct clearing clearing = {
		.queue = queue_from(call),
		.inactive = is_relationship(given(call, "PGMQ"), "*ALLINACT"),
		.keeps_old = is_special(given(call, "CLEAR"), "*NEW"),
		.keeps_new = is_special(given(call, "CLEAR"), "*OLD"),
	};

	joblog_search(NEWEST_FIRST, clear_entry, &clearing);
	return 0;
}

static bool clears_by_key(const struct invocation *call)
{
	return !given(call, "CLEAR") || is_special(given(call, "CLEAR"), "*BYKEY");
}

static int run_rmvmsg(const struct invocation *call)
{
	struct search search = { .key = key_from(given(call, "MSGKEY")) };

	if (!clears_by_key(call))
		return run_clear(call);
	if (!joblog_search(NEWEST_FIRST, find_queue_of_key, &search))
		return escape(CPF2410, NULL, NULL);
	joblog_search(NEWEST_FIRST, remove_by_key, &(struct envelope){ .key = search.key });
	return 0;
}

static int check_rmvmsg(const struct invocation *call)
{
	if (clears_by_key(call) && !given(call, "MSGKEY"))
		return reject(call->context, "RMVMSG needs MSGKEY, or CLEAR other than *BYKEY");
	return 0;
}

static bool renew_entry(struct log_entry *entry, void *queue)
{
	if (is_on(&entry->envelope, queue))
		entry->envelope.received = false;
	return false;
}

static int run_chgmsgq(const struct invocation *call)
{
	struct queue queue = queue_from(call);

	if (is_special(given(call, "RESET"), "*YES"))
		joblog_search(NEWEST_FIRST, renew_entry, &queue);
	return 0;
}

#define OWN_QUEUE "MSGQ", TAKES_QUALIFIED, .required = true, .specials = "*WRKSTN *USRPRF *SYSOPR"

static const struct parameter queue_parameters[] = {
	{ "PGMQ", TAKES_ELEMENTS, .elements = level_elements },
	{ "MSGQ", TAKES_QUALIFIED, .specials = "*PGMQ" },
	{ 0 }
};

static const struct parameter result_parameters[] = {
	{ "KEYVAR", RETURNS_TEXT(KEY_SIZE) },	{ "RTNTYPE", RETURNS_TEXT(2) },
	{ "MSG", RETURNS_TEXT(1) },		{ "MSGLEN", RETURNS_NUMBER },
	{ "SECLVL", RETURNS_TEXT(1) },		{ "SECLVLLEN", RETURNS_NUMBER },
	{ "MSGDTA", RETURNS_TEXT(1) },		{ "MSGDTALEN", RETURNS_NUMBER },
	{ "MSGID", RETURNS_TEXT(MESSAGE_ID_LENGTH) },
	{ "SEV", RETURNS_NUMBER },		{ "ALROPT", RETURNS_TEXT(1) },
	{ "SENDER", RETURNS_TEXT(1) },		{ "MSGF", RETURNS_TEXT(1) },
	{ "MSGFLIB", RETURNS_TEXT(1) },		{ "SNDMSGFLIB", RETURNS_TEXT(1) },
	{ "TXTCCSID", RETURNS_NUMBER },		{ "DTACCSID", RETURNS_NUMBER },
	{ 0 }
};

const struct command receive_commands[] = {
	{ "RCVMSG", run_rcvmsg, check_rcvmsg, .positional = 6, .without_device = true,
	  .is_foreign = waits_for_another_job, .ignored = "CCSID RJTDFTRPY",
	  .parameters = { queue_parameters, PARAMETERS(
		{ "MSGTYPE", TAKES_SPECIAL, .specials = SELECTIONS },
		{ "MSGKEY", TAKES_VALUE, .specials = "*NONE *TOP" },
		{ "WAIT", TAKES_INTEGER, .most = 999999, .specials = "*MAX" },
		{ "RMV", TAKES_SPECIAL, .specials = "*YES *NO *KEEPEXCP" },
		{ "SENDERFMT", TAKES_SPECIAL, .specials = "*SHORT *LONG" }),
		result_parameters } },
	{ "RMVMSG", run_rmvmsg, check_rmvmsg, .positional = 4, .without_device = true,
	  .ignored = "RMVEXCP RJTDFTRPY", .parameters = { queue_parameters, PARAMETERS(
		{ "MSGKEY", .kind = TAKES_VALUE },
		{ "CLEAR", TAKES_SPECIAL, .specials = "*BYKEY *ALL *KEEPUNANS *OLD *NEW" }) } },
	{ "CLRMSGQ", run_clear, .positional = 2, .without_device = true, .parameters = {
		PARAMETERS({ OWN_QUEUE },
			   { "CLEAR", TAKES_SPECIAL, .specials = "*ALL *KEEPUNANS" }) } },
	{ "CHGMSGQ", run_chgmsgq, .positional = 2, .without_device = true,
	  .ignored = "PGM SEV TEXT FORCE ALWALR CCSID MSGQFULL", .parameters = {
		PARAMETERS({ OWN_QUEUE }, { "DLVRY", .kind = TAKES_ANYTHING },
			   { "RESET", YES_OR_NO }) } },
	{ 0 }
};
