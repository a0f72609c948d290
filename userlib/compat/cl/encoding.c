// SPDX-License-Identifier: MIT
/* From a file's bytes to UTF-8. */
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "describe.h"
#include "encoding.h"
#include "save.h"

#define CTRL_Z		0x1a
#define EBCDIC_BLANK	0x40
#define BYTE_ORDER_MARK	0xfeff
#define NEXT_LINE	0x85	/* what iconv makes of EBCDIC's end of line */

/* Whatever was saved must come back, so only memory limits a save. */
static bool is_too_large(const char *start, size_t size_read, size_t size)
{
	return size > CL_SOURCE_MAX && size_read >= strlen(SAVE_HEADER) &&
	       memcmp(start, SAVE_HEADER, strlen(SAVE_HEADER));
}

/* Returns 0 or a negative errno. */
static int read_all(int fd, char **bytes, size_t *size)
{
	struct stat status = { 0 };
	size_t capacity = 0;
	ssize_t count;

	fstat(fd, &status);
	do {
		if (*size == capacity) {
			char *larger;

			capacity += MIN(capacity + 65536, CL_SOURCE_MAX / 8);
			larger = realloc(*bytes, capacity);
			if (!larger)
				return -ENOMEM;
			*bytes = larger;
		}
		count = TEMP_FAILURE_RETRY(read(fd, *bytes + *size, capacity - *size));
		if (count < 0)
			return -errno;
		*size += count;
		if (is_too_large(*bytes, *size, MAX(*size, (size_t)status.st_size)))
			return -EFBIG;
	} while (count);
	return 0;
}

char *source_read(struct context *context, const char *path, size_t *size)
{
	bool named = strcmp(path, "-");
	int fd = named ? open(path, O_RDONLY | O_CLOEXEC) : STDIN_FILENO;
	char *bytes = NULL;
	int error;

	*size = 0;
	error = fd < 0 ? -errno : read_all(fd, &bytes, size);
	if (named && fd >= 0)
		close(fd);
	if (!error)
		return bytes;
	if (error == -EFBIG)
		reject(context, "the source is larger than %d MiB", CL_SOURCE_MAX >> 20);
	else
		reject(context, "the source cannot be read: %s", strerror(-error));
	free(bytes);
	return NULL;
}

/* Source starts with a byte-order mark or with ASCII, so its first bytes tell. */
static const char *wide_encoding(const unsigned char *start, size_t size)
{
	bool marked = size >= 2 && start[0] == 0xff && start[1] == 0xfe;

	if (size < 2)
		return NULL;
	if (marked || (start[0] && !start[1]))
		return size >= 4 && !start[2] && !start[3] ? "UTF-32LE" : "UTF-16LE";
	if ((start[0] == 0xfe && start[1] == 0xff) || (!start[0] && start[1]))
		return "UTF-16BE";
	return size >= 4 && !start[0] && start[3] ? "UTF-32BE" : NULL;
}

static char *narrow(struct context *context, const char *encoding, const char *bytes,
		    size_t *size)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t room = 2 * *size, left = *size;
	char *text, *end, *in = (char *)bytes;

	if (converter == (iconv_t)-1) {
		reject(context, "the source is %s, which iconv cannot convert here", encoding);
		return NULL;
	}
	text = malloc(room);
	end = text;
	if (text)
		iconv(converter, &in, &left, &end, &room);
	iconv_close(converter);
	/* Some transfers end a file with one byte of Ctrl-Z, whatever its encoding. */
	if (text && (!left || (left == 1 && *in == CTRL_Z))) {
		*size = end - text;
		return text;
	}
	if (text)
		reject(context, "the source starts as %s, but byte %zu is not", encoding,
		       *size - left + 1);
	else
		reject(context, "out of memory");
	free(text);
	return NULL;
}

/* EBCDIC has no ASCII blank, and its letters and digits are above 127. */
static bool is_ebcdic(const char *bytes, size_t size)
{
	size_t typical = 0;
	uint32_t code;

	if (memchr(bytes, ' ', size))
		return false;
	for (size_t at = 0; at < size; at++)
		typical += bytes[at] == EBCDIC_BLANK || !utf8_decode(bytes + at, size - at, &code);
	return typical > size / 3;
}

/* Ends each line with LF, and takes any byte that is not UTF-8 as Latin-1. */
static int normalize(struct context *context, const char *in, size_t size, char *out,
		     unsigned int *line)
{
	const char *end = in + size;

	*line = 1;
	while (in < end) {
		uint32_t code;
		size_t length;

		if (*in >= ' ' && *in <= '~') {
			*out++ = *in++;
			continue;
		}
		length = utf8_decode(in, end - in, &code);
		if (!length) {
			*out++ = 0xc0 | (unsigned char)*in >> 6;
			*out++ = 0x80 | (*in++ & 0x3f);
			continue;
		}
		if (!code)
			return reject(context, "there is a NUL byte, so this is not CL source");
		if (code == '\r' || code == '\n' || code == NEXT_LINE) {
			length += code == '\r' && in + 1 < end && in[1] == '\n';
			*out++ = '\n';
			++*line;
		} else if (code != BYTE_ORDER_MARK) {
			out = mempcpy(out, in, length);
		}
		in += length;
	}
	*out = '\0';
	return 0;
}

static char *decode_narrow(struct context *context, const char *bytes, size_t size,
			   unsigned int *line)
{
	char *text;

	/* After Ctrl-Z there may be a last end of line, or the padding of a block. */
	for (size_t at = size; at && memchr("\x1a\r\n ", bytes[at - 1], 5); at--)
		if (bytes[at - 1] == CTRL_Z)
			size = at - 1;
	if (is_ebcdic(bytes, size)) {
		reject(context, "the source is EBCDIC; convert it from its code page, as in: %s",
		       "iconv -f IBM037 -t UTF-8");
		return NULL;
	}
	text = malloc(2 * size + 1);
	if (!text)
		reject(context, "out of memory");
	else if (!normalize(context, bytes, size, text, line))
		return text;
	free(text);
	return NULL;
}

char *source_decode(struct context *context, const char *bytes, size_t size, unsigned int *line)
{
	const char *encoding = wide_encoding((const unsigned char *)bytes, size);
	char *narrowed, *text;

	*line = 0;
	if (!encoding)
		return decode_narrow(context, bytes, size, line);
	narrowed = narrow(context, encoding, bytes, &size);
	text = narrowed ? decode_narrow(context, narrowed, size, line) : NULL;
	free(narrowed);
	return text;
}
