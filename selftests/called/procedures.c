// SPDX-License-Identifier: MIT
/* C functions for CL to call. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <objlock/compat.h>

void answer(char text[10], unsigned char packed[3], int32_t *number, int16_t *again,
	    const int16_t *same)
{
	printf("%.10s|%02x%02x%02x|%d|%d|%d\n", text, packed[0], packed[1], packed[2], *number,
	       *again, again == same);
	memcpy(text, "from C    ", 10);
	memcpy(packed, "\x00\x15\x0d", 3);
	*number *= -2;
	++*again;
}

int weigh(int first, short second, char letter, const char *string, const void *omitted)
{
	printf("%d|%d|%c|%s|%s\n", first, second, letter, string, omitted ? "given" : "omitted");
	return first * second;
}

int count_calls(void)
{
	static int calls;

	return ++calls;
}

/* Ends without a return if the command fails. */
void execute(const char *command)
{
	QCMDEXC(command, "\x00\x00\x00\x00\x80\x00\x00\x0f");
	puts("went on");
}

static int print_id(const struct objlock_message *message, void *unused)
{
	return printf("%s,", message->id) < 0;
}

void show_log(void)
{
	objlock_each_message(print_id, NULL);
	putchar('\n');
}

static void handle(const struct objlock_message *message, void *unused)
{
	printf("handled %s\n", message->id);
}

void set_handler(void)
{
	objlock_set_exception_handler(handle, NULL);
}

void leave(void)
{
	exit(0);
}
