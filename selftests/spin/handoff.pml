/* SPDX-License-Identifier: MIT */
/*
 * The hand-off in module/table, under the code's own names: two lockables, and three
 * threads that each ask for one or both exclusively. Request r is thread r's. A set of
 * requests is a bit mask, and a claim is known by its lockable.
 *
 * A d_step is one section under the request's spinlock, or touches only what a mutex
 * guards. Memory is sequentially consistent.
 */
#define THREADS		3
#define WORKER		THREADS
#define NONE		7
#define BIT(r)		(1 << (r))

/*
 * The environment names the scene and a step to leave out, so one verifier serves for all.
 * Spin takes a plain call for a side effect, hence the brackets.
 */
c_decl { static const char *left_out; }
#define with(step)	c_expr { (strcmp)(left_out, #step) }

mtype = { RUNNING, SLEEPING, ASLEEP, IN_USER_SPACE, GRANTED, TIMEOUT, ENDED };

typedef ol_lockable {
	bool lock;
	byte holds, queue, blocked;
	byte followers[THREADS]		/* of each request's claim on it */
};

typedef ol_request {
	byte first, last;		/* its claims, which are the same if it has only one */
	byte id, serial;
	byte parked_at = NONE, watched, behind = NONE;
	mtype cancel, result;
	bool poked, candidate, impatient, done;
	bool pollers;			/* the worker waits there */
	/* The rest is not in the code. */
	byte rounds;			/* how many more calls its thread makes */
	bool timed, disturbed;		/* it has a deadline; the worker may poke it */
	bool taken;			/* a worklist has it */
	mtype excuse			/* the worker has ended this very wait */
};

ol_lockable lockable[2];
ol_request request[THREADS];
mtype task[THREADS + 1] = IN_USER_SPACE;

/* What must never be. Each has a name for the verifier to print. */
bool two_holders, had_twice, concluded_twice, wrong_result, lost_wake_up, left_over;
#define forbid(fault, condition) fault = (condition); assert(!fault)

#define R		request[r]
#define is_wide(r)	(request[r].first != request[r].last)
#define claims(r, k)	(request[r].first == k || request[r].last == k)
#define is_held(r, k)	((lockable[k].holds & BIT(r)) != 0)

/* The member of a set that came first, and the one that came last. */
#define early(set, r)	((set) & BIT(r) -> request[r].id : 255)
#define late(set, r)	((set) & BIT(r) -> request[r].id : 0)
#define first_of(set)	(early(set, 0) < early(set, 1) && early(set, 0) < early(set, 2) -> 0 : \
			 (early(set, 1) < early(set, 2) -> 1 : 2))
#define last_of(set)	(late(set, 0) > late(set, 1) && late(set, 0) > late(set, 2) -> 0 : \
			 (late(set, 1) > late(set, 2) -> 1 : 2))

/* ol_order_waiter_in_way(): the earlier claims on a lockable that have to go first. */
#define before(o, r)	(!request[r].id || request[o].id < request[r].id -> BIT(o) : 0)
#define in_way(r, k)	(request[r].impatient -> 0 : \
			 lockable[k].queue & (before(0, r) | before(1, r) | before(2, r)))

/* A task's worklist, the request that it has in hand, and that request's obstacle. */
#define TASK_LOCALS	byte pending, concluded, locked = NONE, r, at = NONE, waiter = NONE; \
			bool flag; mtype cancel
hidden byte other, set;

/* The kernel */

inline mutex_lock(k)	{ d_step { !lockable[k].lock; lockable[k].lock = true } }
inline mutex_unlock(k)	{ lockable[k].lock = false }

inline wake_up_process(t)
{
	task[t] = (task[t] == IN_USER_SPACE -> IN_USER_SPACE : RUNNING)
}

/* It returns at once if the task has been woken since it set its state. */
inline schedule(can_expire)
{
	atomic {
		task[me] = (task[me] == SLEEPING -> ASLEEP : RUNNING);
		if
		:: task[me] == RUNNING
		:: task[me] == ASLEEP && can_expire -> task[me] = RUNNING; expired = true
		fi
	}
}

/* resource.c */

inline ol_request_lock()
{
	if
	:: !is_wide(r) || !with(lock_all) -> mutex_lock(R.first)
	:: is_wide(r) && with(lock_all) && with(lock_order) -> mutex_lock(0); mutex_lock(1)
	:: else -> mutex_lock(R.first); mutex_lock(R.last)
	fi
}

inline ol_request_unlock()
{
	if
	:: d_step { !is_wide(r) || !with(lock_all); mutex_unlock(R.first) }
	:: d_step { is_wide(r) && with(lock_all); mutex_unlock(1) }; mutex_unlock(0)
	fi
}

/* park.c */

inline ol_worklist_add(o)
{
	forbid(had_twice, request[o].taken);
	request[o].taken = true;
	pending = pending | BIT(o)
}

inline ol_request_unpark(o)
{
	if
	:: request[o].behind != NONE ->
		lockable[request[o].watched].followers[request[o].behind] =
			lockable[request[o].watched].followers[request[o].behind] & ~BIT(o)
	:: else -> lockable[request[o].watched].blocked =
			lockable[request[o].watched].blocked & ~BIT(o)
	fi;
	request[o].behind = NONE;
	request[o].parked_at = NONE;
	ol_worklist_add(o)
}

/* With what its callers do if it returns false. */
inline ol_request_park()
{
	d_step {
		R.taken = false;
		if
		:: R.poked && with(poked_at_park) -> ol_worklist_add(r)
		:: else ->
			R.parked_at = at;
			R.watched = at;
			R.behind = waiter;
			if
			:: waiter == NONE -> lockable[at].blocked = lockable[at].blocked | BIT(r)
			:: else -> lockable[at].followers[waiter] =
					lockable[at].followers[waiter] | BIT(r)
			fi
		fi;
		R.poked = false;
		at = NONE;
		waiter = NONE
	}
}

inline ol_request_poke(error)
{
	d_step {
		if
		:: R.serial == wait || !with(serial_at_poke) ->
			R.cancel = (R.cancel -> R.cancel : error);
			R.poked = true;
			at = R.parked_at
		:: else
		fi
	};
	if
	:: at == NONE
	:: d_step { at != NONE && !lockable[at].lock; lockable[at].lock = true };
		d_step {
			flag = (R.serial == wait && R.parked_at == at) || !with(poke_recheck);
			R.poked = R.poked && !flag
		};
		d_step {
			if
			:: flag -> ol_request_unpark(r)
			:: else
			fi;
			mutex_unlock(at);
			at = NONE;
			flag = false
		}
	fi
}

inline ol_resource_serve(k)
{
	if
	:: lockable[k].blocked && !lockable[k].holds ->
		other = first_of(lockable[k].blocked);
		request[other].candidate = true;
		ol_request_unpark(other)
	:: else
	fi
}

/* queue.c */

inline ol_request_enqueue()
{
	d_step {
		R.id = request[last_of(255)].id + 1;
		lockable[R.first].queue = lockable[R.first].queue | BIT(r);
		lockable[R.last].queue = lockable[R.last].queue | BIT(r);
		R.serial = R.rounds;
		R.cancel = 0;
		R.done = false;
		R.poked = false
	}
}

inline leave_queue(k)
{
	do
	:: lockable[k].followers[r] && with(unpark_followers) ->
		other = first_of(lockable[k].followers[r]);
		ol_request_unpark(other)
	:: else -> break
	od;
	lockable[k].queue = lockable[k].queue & ~BIT(r)
}

/* grant.c */

inline find_waiter(k)
{
	set = in_way(r, k);
	if
	:: at == NONE && set -> at = k; waiter = last_of(set)
	:: else
	fi
}

/* Leaves the obstacle in at and waiter. */
inline ol_grant_decide()
{
	at = (lockable[R.first].holds -> R.first : (lockable[R.last].holds -> R.last : NONE));
	find_waiter(R.first);
	find_waiter(R.last)
}

inline ol_grant_make()
{
	forbid(two_holders, lockable[R.first].holds || lockable[R.last].holds);
	lockable[R.first].holds = BIT(r);
	lockable[R.last].holds = BIT(r)
}

/* worklist.c */

inline pass_turn()
{
	if
	:: R.candidate && with(pass_turn) -> ol_resource_serve(R.watched)
	:: else
	fi;
	R.candidate = false
}

inline conclude()
{
	d_step {
		forbid(concluded_twice, !R.serial || R.result);
		R.result = (at == NONE && cancel != ENDED -> GRANTED : cancel);
		if
		:: R.result == GRANTED -> ol_grant_make()
		:: else
		fi;
		pass_turn();
		at = NONE;
		waiter = NONE
	};
	d_step {
		R.serial = 0;
		leave_queue(R.first);
		leave_queue(R.last);
		R.id = 0;
		R.watched = 0;
		concluded = concluded | BIT(r)
	}
}

inline unlock_last()
{
	if
	:: locked != NONE -> mutex_unlock(locked); locked = NONE
	:: else
	fi
}

inline lock_one(k)
{
	atomic {
		if
		:: locked == k
		:: else -> unlock_last()
		fi
	};
	d_step { locked == k || !lockable[k].lock; lockable[k].lock = true; locked = k }
}

inline look_at(k)
{
	lock_one(k);
	d_step {
		pass_turn();
		at = (lockable[k].holds -> k : NONE);
		find_waiter(k)
	}
}

inline park_early()
{
	look_at(R.watched);
	if
	:: at == NONE -> look_at(1 - R.watched)
	:: else
	fi
}

inline judge_locked()
{
	d_step {
		cancel = R.cancel;
		R.impatient = R.impatient || cancel;
		ol_grant_decide()
	};
	if
	:: at == NONE || cancel -> conclude()
	:: else -> d_step { pass_turn() }; ol_request_park()
	fi
}

inline judge()
{
	if
	:: is_wide(r) && !R.cancel -> park_early()
	:: else
	fi;
	if
	:: at != NONE -> ol_request_park()
	:: at == NONE && !is_wide(r) -> lock_one(R.first); judge_locked()
	:: d_step { at == NONE && is_wide(r); unlock_last() };
		ol_request_lock();
		judge_locked();
		ol_request_unlock()
	fi
}

/* Only the worker waits at the pollers; a sleeper that does is woken in any case. */
inline deliver()
{
	flag = (R.cancel != 0);
	if
	:: with(done_before_wake) ->
		d_step { R.taken = false; R.done = true };
		d_step { if :: r != me -> wake_up_process(r) :: else fi }
	:: else ->
		wake_up_process(r);
		d_step { R.taken = false; R.done = true }
	fi;
	d_step {
		if
		:: flag && R.pollers && with(wake_pollers) -> wake_up_process(WORKER)
		:: else
		fi;
		flag = false;
		r = 0
	}
}

inline ol_worklist_run()
{
	do
	:: d_step { pending; r = first_of(pending); pending = pending & ~BIT(r); cancel = 0 };
		judge()
	:: d_step { !pending; unlock_last(); r = 0; cancel = 0 }; break
	od;
	do
	:: d_step { concluded; r = (concluded & 1 -> 0 : (concluded & 2 -> 1 : 2));
		    concluded = concluded & ~BIT(r) };
		deliver()
	:: !concluded -> break
	od
}

/* wait.c and release.c */

inline sleep_until_done(can_expire)
{
	do
	:: if
	   :: with(check_after_state) ->
		task[me] = SLEEPING;
		if
		:: request[me].done || expired -> break
		:: else
		fi
	   :: else ->
		if
		:: request[me].done || expired -> break
		:: else
		fi;
		task[me] = SLEEPING
	   fi;
	   schedule(can_expire)
	od;
	atomic { task[me] = RUNNING; expired = false; r = me; wait = R.serial }
}

inline ol_release(k)
{
	d_step { !lockable[k].lock; lockable[k].lock = true; task[me] = RUNNING };
	d_step {
		lockable[k].holds = 0;
		if
		:: with(serve_at_release) -> ol_resource_serve(k)
		:: else
		fi;
		locked = k
	};
	ol_worklist_run();
	task[me] = IN_USER_SPACE
}

proctype thread(byte me)
{
	TASK_LOCALS;
	byte wait, next;
	bool expired, gave_up;

	do
	:: !request[me].rounds -> break
	:: d_step { request[me].rounds; r = me; task[me] = RUNNING };
		/* ol_request_acquire() */
		ol_request_lock();
		d_step { ol_grant_decide() };
		if
		:: d_step { at == NONE; ol_grant_make(); R.result = GRANTED };
			ol_request_unlock()
		:: at != NONE ->
			/* join_queue() */
			ol_request_enqueue();
			ol_request_park();
			ol_request_unlock();
			ol_worklist_run();
			sleep_until_done(request[me].timed);
			if
			:: R.done
			:: d_step { !R.done; gave_up = true };
				/* ol_request_cancel() */
				if
				:: wait -> ol_request_poke(TIMEOUT); ol_worklist_run()
				:: else
				fi;
				sleep_until_done(false)
			fi
		fi;
		d_step {
			r = me;
			forbid(wrong_result, !R.result ||
			       is_held(r, 0) != (R.result == GRANTED && claims(r, 0)) ||
			       is_held(r, 1) != (R.result == GRANTED && claims(r, 1)) ||
			       (R.result == TIMEOUT && !gave_up) ||
			       (R.result == ENDED && !R.excuse));
			forbid(left_over, R.serial || R.taken || R.parked_at != NONE);
			R.result = 0;
			R.excuse = 0;
			R.impatient = false;
			R.rounds--;
			/* Nothing reads these until the next wait sets them. */
			R.cancel = 0;
			R.poked = false;
			R.done = false;
			gave_up = false;
			wait = 0;
			r = 0;
			task[me] = IN_USER_SPACE
		};
		do
		:: d_step {
			is_held(me, 0) || is_held(me, 1);
			next = request[me].first;
			next = (is_held(me, next) -> next : request[me].last)
		   };
			ol_release(next)
		:: d_step { !is_held(me, 0) && !is_held(me, 1); next = 0 }; break
		od
	od
}

/* Once, at any moment: a request's patience runs out, or somebody else ends its wait. */
proctype worker(byte victim)
{
	TASK_LOCALS;
	byte me = WORKER, wait;
	bool expired, ends;

end:	atomic {
		request[victim].serial;
		r = victim;
		wait = R.serial;
		task[me] = RUNNING;
		if
		:: R.impatient = true			/* poke_first_due() */
		:: R.excuse = ENDED; ends = true	/* ol_worklist_cancel() */
		fi
	};
	ol_request_poke((ends -> ENDED : 0));
	ol_worklist_run();
	do
	:: d_step { ends && request[victim].serial == wait;
		    request[victim].pollers = true; task[me] = SLEEPING };
		schedule(false)
	:: d_step { !ends || request[victim].serial != wait;
		    request[victim].pollers = false; task[me] = IN_USER_SPACE;
		    ends = false; wait = 0 };
		break
	od
}

/*
 * A later release or time-out could hide a lost wake-up from the check of end states.
 * So whenever no task is at work in the kernel, each sleeper must have an obstacle.
 */
#define rests(t)	(task[t] == ASLEEP || task[t] == IN_USER_SPACE)
#define stops(r, k)	(claims(r, k) && (lockable[k].holds || in_way(r, k)))
#define forgotten(r)	(task[r] == ASLEEP && \
			 (!request[r].serial || request[r].cancel || \
			  !(stops(r, 0) || stops(r, 1))))

init
{
	byte r;

	atomic {
		/* selftests/spin/run says how a scene is written. */
		c_code {
			char *word, *scene = strdup(getenv("SCENE"));
			int i;

			left_out = getenv("WITHOUT") ?: "";
			for (i = 0; i < 3 && (word = strsep(&scene, " ")); i++) {
				now.request[i].first = word[0] - 'a';
				now.request[i].last = word[strspn(word, "ab") - 1] - 'a';
				now.request[i].rounds = strchr(word, '2') ? 2 : 1;
				now.request[i].timed = !!strchr(word, 't');
				now.request[i].disturbed = !!strchr(word, 'w');
			}
		};
		for (r : 0 .. THREADS - 1) {
			run thread(r);
			if
			:: R.disturbed -> run worker(r)
			:: else
			fi
		}
	};
end:	d_step {
		rests(0) && rests(1) && rests(2) && rests(WORKER) &&
		(forgotten(0) || forgotten(1) || forgotten(2) || task[WORKER] == ASLEEP);
		forbid(lost_wake_up, true)
	}
}
