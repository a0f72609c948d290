// SPDX-License-Identifier: MIT
/* Kept locks: user space's half of the protocol in Documentation/abi.md. */
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <objlock/objlock.h>

/* No pointer is in the shared memory, so rubbish there cannot crash us. */
struct objlock_kept {
	struct objlock_slot *slot;
	const uint32_t *generation;
	uint64_t thread;		/* the only one that may take it, or 0 */
	uint64_t id;
	uint64_t handle;
	int fd;
	bool exclusive;
};

/* Unlike a pthread_t or a tid, this is never used again. It is 0 until it is needed. */
static __thread uint64_t this_thread __attribute__((tls_model("initial-exec")));

static uint64_t number_this_thread(void)
{
	static uint64_t last;

	if (!this_thread)
		this_thread = __atomic_add_fetch(&last, 1, __ATOMIC_RELAXED);
	return this_thread;
}

static inline bool is_callers(const struct objlock_kept *kept)
{
	return !kept->thread || kept->thread == this_thread;
}

static __attribute__((noinline)) int ask_kernel(int fd, unsigned long command, uint64_t id,
						int64_t deadline, struct objlock_grant *grant)
{
	struct objlock_take take = {
		.id = id, .deadline = deadline, .grant = OBJLOCK_POINTER(grant),
	};

	return ioctl(fd, command, &take) ? -errno : 0;
}

int objlock_keep(int fd, uint64_t handle, unsigned int state, unsigned int scope,
		 struct objlock_kept **result)
{
	struct objlock_keep keep = { .handle = handle, .state = state, .scope = scope };
	struct objlock_kept *kept;
	int error;

	if ((state | scope) > UINT16_MAX)
		return -EINVAL;
	kept = malloc(sizeof(*kept));
	if (!kept)
		return -ENOMEM;
	if (ioctl(fd, OBJLOCK_IOC_KEEP, &keep)) {
		error = -errno;
		free(kept);
		return error;
	}
	*kept = (struct objlock_kept){
		.slot = (struct objlock_slot *)(uintptr_t)keep.slot,
		.generation = (const uint32_t *)(uintptr_t)keep.generation,
		.thread = scope == OBJLOCK_SCOPE_THREAD ? number_this_thread() : 0,
		.id = keep.id,
		.handle = keep.handle,
		.fd = fd,
		.exclusive = state >= OBJLOCK_EXCLRD,
	};
	*result = kept;
	return 0;
}

/* The kernel takes over before the count of takes, or the token's low bits, would wrap. */
static inline bool may_take(const struct objlock_kept *kept, uint64_t word)
{
	return word & OBJLOCK_WORD_OPEN && ~word & OBJLOCK_WORD_TAKES &&
	       word < -OBJLOCK_WORD_TOKEN &&
	       __atomic_load_n(&kept->slot->generation, __ATOMIC_RELAXED) ==
	       __atomic_load_n(kept->generation, __ATOMIC_RELAXED);
}

static inline __attribute__((always_inline)) int take(struct objlock_kept *kept, int64_t deadline,
						      struct objlock_grant *grant)
{
	struct objlock_slot *slot = kept->slot;
	__u64 base, taken, word = __atomic_load_n(&slot->word, __ATOMIC_ACQUIRE);

	do {
		if (!may_take(kept, word) || !is_callers(kept) || deadline < OBJLOCK_DEFAULT_WAIT)
			return ask_kernel(kept->fd, OBJLOCK_IOC_TAKE, kept->id, deadline, grant);
		base = grant ? __atomic_load_n(&slot->token, __ATOMIC_RELAXED) : 0;
		taken = word + OBJLOCK_WORD_TAKE + OBJLOCK_WORD_TOKEN;
	} while (!__atomic_compare_exchange_n(&slot->word, &word, taken, true, __ATOMIC_ACQ_REL,
					      __ATOMIC_ACQUIRE));
	if (grant)
		*grant = (struct objlock_grant){
			.handle = kept->handle,
			.counter = kept->exclusive ? objlock_word_token(taken, base) : 0,
		};
	return 0;
}

int objlock_take(struct objlock_kept *kept, int64_t deadline)
{
	return take(kept, deadline, NULL);
}

int objlock_take_grant(struct objlock_kept *kept, int64_t deadline, struct objlock_grant *grant)
{
	return take(kept, deadline, grant);
}

int objlock_give(struct objlock_kept *kept)
{
	struct objlock_slot *slot = kept->slot;
	__u64 word = __atomic_load_n(&slot->word, __ATOMIC_RELAXED);

	do {
		if (word & OBJLOCK_WORD_WANTED || !(word & OBJLOCK_WORD_TAKES) || !is_callers(kept))
			return ask_kernel(kept->fd, OBJLOCK_IOC_GIVE, kept->id, 0, NULL);
	} while (!__atomic_compare_exchange_n(&slot->word, &word, word - OBJLOCK_WORD_TAKE, true,
					      __ATOMIC_RELEASE, __ATOMIC_RELAXED));
	return 0;
}

int objlock_forget(struct objlock_kept *kept)
{
	int fd, error;

	if (!kept)
		return 0;
	error = ask_kernel(kept->fd, OBJLOCK_IOC_FORGET, kept->id, 0, NULL);
	/* Any descriptor will do, and programs often close theirs first. */
	if (error == -EBADF || error == -ENOTTY) {
		fd = objlock_open();
		if (fd >= 0) {
			error = ask_kernel(fd, OBJLOCK_IOC_FORGET, kept->id, 0, NULL);
			close(fd);
		}
	}
	free(kept);
	return error;
}
