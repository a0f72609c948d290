// SPDX-License-Identifier: MIT
/*
 * The store: an SQLite database with a row for each object, which has its lines of a save.
 * A batch is one transaction, so a crash leaves the registry as it was at one of the cuts.
 */
#include <errno.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

#include "save.h"
#include "service.h"

/* Like the schema, these numbers are for good. Rows are restored by stage, and then by age. */
#define STORE_FORMAT 1

enum stage {
	STAGE_AUTL = 0,
	STAGE_ASP = 1,
	STAGE_OTHER = 2,
	STAGE_WORKSTATION = 3
};

/* Exclusive locking needs no file of shared memory, so a full disk can still be read. */
static const char settings[] =
	"PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY;"
	"PRAGMA journal_size_limit = 8388608; PRAGMA secure_delete = FAST";

/* A member has its file's handle, and a primary ASP its own name as the group's. */
static const char schema[] =
	"CREATE TABLE IF NOT EXISTS objects (\n"
	"  handle INTEGER PRIMARY KEY, stage INTEGER NOT NULL, serial INTEGER NOT NULL,\n"
	"  file INTEGER, asp_group TEXT, cl TEXT NOT NULL);\n"
	"CREATE TABLE IF NOT EXISTS state (load INTEGER NOT NULL, copy_hash INTEGER);\n"
	"DELETE FROM objects; DELETE FROM state";

static sqlite3 *db;

static bool open_store(void)
{
	return db || !(sqlite3_open(STORE_FILE, &db) ?:
		       sqlite3_exec(db, settings, NULL, NULL, NULL));
}

void store_close(void)
{
	sqlite3_close(db);
	db = NULL;
}

static sqlite3_stmt *prepare(const char *sql)
{
	sqlite3_stmt *statement = NULL;

	if (open_store())
		sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
	return statement;
}

/* ---- Reading ---- */

static _Noreturn void die_unreadable(void)
{
	die(EX_DATAERR, "cannot read %s/%s: %s; nothing will be saved over it", state_folder,
	    STORE_FILE, sqlite3_errmsg(db));
}

static sqlite3_stmt *query(const char *sql)
{
	sqlite3_stmt *rows = prepare(sql);

	if (!rows)
		die_unreadable();
	return rows;
}

static bool next_row(sqlite3_stmt *rows)
{
	int result = sqlite3_step(rows);

	if (result != SQLITE_ROW && result != SQLITE_DONE)
		die_unreadable();
	return result == SQLITE_ROW;
}

static int64_t query_number(const char *sql)
{
	sqlite3_stmt *rows = query(sql);
	int64_t number = next_row(rows) ? sqlite3_column_int64(rows, 0) : 0;

	sqlite3_finalize(rows);
	return number;
}

void store_read_state(struct store_state *state)
{
	/* It is 0 if a crash came before the first transaction. */
	int64_t format = file_exists(STORE_FILE) ? query_number("PRAGMA user_version") : 0;

	*state = (struct store_state){ .exists = format };
	if (!format)
		return;
	if (format != STORE_FORMAT)
		die(EX_DATAERR, "%s/%s is in format %lld, and this objlock reads only format %d",
		    state_folder, STORE_FILE, (long long)format, STORE_FORMAT);
	state->load = query_number("SELECT load FROM state");
	state->stopped = query_number("SELECT copy_hash NOT NULL FROM state");
	state->copy_hash = query_number("SELECT copy_hash FROM state");
}

static const char *text_in(sqlite3_stmt *row)
{
	return (const char *)sqlite3_column_text(row, 0) ?: "";
}

/* A file is deleted before its members, so a cut can fall between them. */
static void print_stages(FILE *out, enum stage first, enum stage last)
{
	sqlite3_stmt *rows = query("SELECT cl FROM objects AS own WHERE stage BETWEEN ? AND ? AND\n"
		" (file IS NULL OR EXISTS (SELECT 1 FROM objects WHERE handle = own.file))\n"
		" ORDER BY stage, serial");

	sqlite3_bind_int(rows, 1, first);
	sqlite3_bind_int(rows, 2, last);
	while (next_row(rows))
		fputs(text_in(rows), out);
	sqlite3_finalize(rows);
}

/* A group is varied on for its objects, and then as it was saved, whatever an earlier try left. */
static void print_varies(FILE *out, bool on)
{
	sqlite3_stmt *rows = query("SELECT asp_group FROM objects WHERE asp_group NOT NULL AND\n"
				   " (? OR NOT instr(cl, ' ACTIVE(*YES)')) ORDER BY serial");

	sqlite3_bind_int(rows, 1, on);
	while (next_row(rows))
		fprintf(out, "VRYCFG CFGOBJ(%s) CFGTYPE(*DEV) STATUS(%s)\n", text_in(rows),
			on ? "*ON" : "*OFF");
	sqlite3_finalize(rows);
}

void store_print(FILE *out)
{
	fprintf(out, "%s%d */\nPGM\n", SAVE_HEADER, SAVE_FORMAT);
	print_stages(out, STAGE_AUTL, STAGE_ASP);
	print_varies(out, true);
	print_stages(out, STAGE_OTHER, STAGE_WORKSTATION);
	print_varies(out, false);
	fputs("ENDPGM\n", out);
}

/* ---- Writing. These return SQLite's result. ---- */

static int run(const char *sql)
{
	return open_store() ? sqlite3_exec(db, sql, NULL, NULL, NULL) : sqlite3_errcode(db);
}

static int run_prepared(sqlite3_stmt *statement)
{
	sqlite3_step(statement);
	return sqlite3_reset(statement);
}

static int run_with(const char *format, int64_t number)
{
	char *sql = sqlite3_mprintf(format, (long long)number);
	int result = sql ? run(sql) : SQLITE_NOMEM;

	sqlite3_free(sql);
	return result;
}

static void unpack(struct saved_object *saved, const struct objlock_image *image)
{
	const struct objlock_object *object = &image->object;
	bool nodes = object->ref.name.type == OBJLOCK_TYPE_NODGRP;
	size_t items = object->items * (nodes ? sizeof(uint32_t) : sizeof(struct objlock_ref));
	size_t authorities = object->authorities * sizeof(struct objlock_authority);
	const char *at = (const char *)(image + 1);

	saved->details.object = *object;
	memcpy(saved->details.bases, at, items);
	memcpy(saved->details.authorities, at + items, authorities);
	at += items + authorities;
	saved->value = image->value_size ? at : NULL;
	saved->path = image->path_size ? at + image->value_size : NULL;
	saved->file_owner = image->file_owner;
}

static enum stage stage_of(const struct objlock_object *object)
{
	if (object->ref.name.type == OBJLOCK_TYPE_AUTL)
		return STAGE_AUTL;
	if (object->attributes.kind == OBJLOCK_KIND_ASP)
		return STAGE_ASP;
	if (object->attributes.kind == OBJLOCK_KIND_WORKSTATION)
		return STAGE_WORKSTATION;
	return STAGE_OTHER;
}

/* What writing one batch needs. */
struct writer {
	sqlite3_stmt *put, *drop;
	FILE *lines;
	char *text;
	size_t length;
};

static int write_image(struct writer *writer, const struct objlock_image *image)
{
	const struct objlock_object *object = &image->object;
	sqlite3_stmt *put = writer->put;
	struct saved_object saved;

	if (image->flags & OBJLOCK_IMAGE_DELETED) {
		sqlite3_bind_int64(writer->drop, 1, object->ref.handle);
		return run_prepared(writer->drop);
	}
	unpack(&saved, image);
	fseek(writer->lines, 0, SEEK_SET);
	save_print_object(writer->lines, &saved);
	if (fflush(writer->lines) || ferror(writer->lines))
		return SQLITE_NOMEM;
	sqlite3_clear_bindings(put);
	sqlite3_bind_int64(put, 1, object->ref.handle);
	sqlite3_bind_int(put, 2, stage_of(object));
	sqlite3_bind_int64(put, 3, object->serial);
	if (object->ref.name.member[0])
		sqlite3_bind_int64(put, 4, object->parent);
	if (is_primary_asp(object))
		sqlite3_bind_text(put, 5, object->ref.name.object, -1, SQLITE_STATIC);
	sqlite3_bind_text(put, 6, writer->text, writer->length, SQLITE_STATIC);
	return run_prepared(put);
}

static int write_images(struct batch *batch)
{
	const struct objlock_image *image;
	struct writer writer = {
		.put = prepare("INSERT OR REPLACE INTO objects VALUES (?, ?, ?, ?, ?, ?)"),
		.drop = prepare("DELETE FROM objects WHERE handle = ?"),
	};
	int result = writer.put && writer.drop ? SQLITE_OK : SQLITE_ERROR, more;

	writer.lines = open_memstream(&writer.text, &writer.length);
	if (!writer.lines)
		result = SQLITE_NOMEM;
	/* Reading the journal fails only for want of memory. */
	while (!result && (more = journal_next(batch, &image)))
		result = more < 0 ? SQLITE_NOMEM : write_image(&writer, image);
	sqlite3_finalize(writer.put);
	sqlite3_finalize(writer.drop);
	if (writer.lines)
		fclose(writer.lines);
	free(writer.text);
	return result;
}

/* Closing undoes the transaction, and the next try starts from what the disk really has. */
static int conclude(int result)
{
	int error;

	if (!result)
		return 0;
	error = result == SQLITE_FULL ? ENOSPC : result == SQLITE_NOMEM ? ENOMEM :
		sqlite3_system_errno(db) ?: EIO;
	store_close();
	return -error;
}

/* Handles are new at each load, so a whole batch replaces every row. */
static int start_afresh(uint64_t load)
{
	return run(schema) ?: run_with("INSERT INTO state VALUES (%lld, NULL)", load) ?:
	       run_with("PRAGMA user_version = %lld", STORE_FORMAT);
}

int store_write(struct batch *batch, uint64_t load)
{
	return conclude((batch->whole ? run("PRAGMA journal_mode = WAL") : 0) ?: run("BEGIN") ?:
			(batch->whole ? start_afresh(load) : 0) ?: write_images(batch) ?:
			run("COMMIT"));
}

int store_mark_stopped(uint64_t copy_hash)
{
	return conclude(run_with("UPDATE state SET copy_hash = %lld", copy_hash));
}
