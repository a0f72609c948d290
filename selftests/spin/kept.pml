/* SPDX-License-Identifier: MIT */
/*
 * The word of a kept lock, under the names in module/table/word.c and keep.c: one job
 * that keeps *EXCL and takes it in two threads, and two rivals that ask for *EXCL.
 * Request r is task r's. The hand-off, which handoff.pml has, is one step here.
 *
 * A d_step touches the word once at most. Memory is sequentially consistent. The token
 * is left out of the word, so a compare-and-swap succeeds more often than it really does.
 */
#define KEEPERS		2
#define TASKS		4
#define NONE		7

#define OPEN		1
#define WANTED		2
#define TAKE		4
#define takes_in(word)	((word) / TAKE)

/* As in handoff.pml. */
c_decl { static const char *left_out; }
#define with(step)	c_expr { (strcmp)(left_out, #step) }

/* The kinds of rival, as a scene names them. Any other sleeps until it is granted. */
#define NO_WAIT		'n'
#define LEAVES		'l'
#define TIMES_OUT	't'
#define BARRIER		'b'

typedef ol_request {
	byte place;			/* in the queue, from 1; or 0 */
	bool done, nudged;
	bool overdue;			/* passable_until has gone by */
	/* The rest is not in the code. */
	byte kind, rounds
};

ol_request request[TASKS];
byte word;
bool mutex;
byte waiting, rival_holder = NONE;
bool held, lent, passing, timer_queued, work_queued, died;
byte count;				/* of the keeper's hold */

/* The scene, and what only the checks know. */
bool mortal, scribbles, scribbled, reaped;
byte gone;				/* the keeper's threads that have ended */
byte inside;				/* takes that have been made and not given */
bool closed;				/* by the timer, since it was lent */
bool arming;				/* a give is about to start the timer */

/* What must never be. Each has a name for the verifier to print. */
bool two_holders, stranded, refused_by_given, late_take, passed_barrier, overtook;
bool wrong_abandonment;
#define forbid(fault, condition) fault = (condition); assert(!fault)

#define R		request[me]
#define is_first(r)	(request[r].place == 1)
#define first		(is_first(0) -> 0 : (is_first(1) -> 1 : (is_first(2) -> 2 : 3)))
#define bars(r)		(request[r].place && request[r].kind == BARRIER)
#define barrier_waits	(bars(2) || bars(3))
#define takes_of_keep	(count + (lent -> takes_in(word) : 0))

/* The word as a task last read it, the waiter that it may pass, and a call's result. */
#define TASK_LOCALS	byte seen, waiter = NONE; bool result
hidden byte other, next;

inline mutex_lock()	{ d_step { !mutex; mutex = true } }
inline mutex_unlock()	{ d_step { mutex = false; seen = 0; waiter = NONE } }

/* The rest of the table */

inline enqueue()
{
	waiting++;
	R.place = waiting
}

inline dequeue(r)
{
	for (other : 0 .. TASKS - 1) {
		if
		:: request[other].place > request[r].place -> request[other].place--
		:: else
		fi
	};
	request[r].place = 0;
	waiting--
}

inline ol_grant_make(r)
{
	forbid(two_holders, rival_holder != NONE ||
	       (r >= KEEPERS && (held || (inside && !scribbled))));
	if
	:: r < KEEPERS -> held = true; count++; inside++
	:: else -> rival_holder = r
	fi;
	request[r].done = true
}

/* The first waiter, and with a thread of the keeper its other one. */
inline serve()
{
	if
	:: waiting && !held && rival_holder == NONE ->
		next = first; dequeue(next); ol_grant_make(next)
	:: else
	fi;
	if
	:: held && (request[0].place || request[1].place) ->
		next = (request[0].place -> 0 : 1); dequeue(next); ol_grant_make(next)
	:: else
	fi
}

/* word.c */

inline ol_word_revoke()
{
	if
	:: with(swap_at_revoke) -> d_step { seen = word; word = 0; lent = false;
					    count = count + takes_in(seen) }
	:: else -> seen = word; d_step { word = 0; lent = false; count = count + takes_in(seen) }
	fi;
	d_step { timer_queued = false; passing = false; closed = false; seen = 0 }
}

/* The clock can have moved on whenever it is read. */
inline read_clock(r)
{
	if
	:: request[r].overdue = true
	:: skip
	fi
}

#define may_be_passed(r) (!request[r].overdue && request[r].kind != NO_WAIT && \
			  (request[r].kind != BARRIER || !with(barrier_check)))

inline ol_keep_waiter_to_pass()
{
	atomic {
		if
		:: waiting && (!barrier_waits || !with(barrier_check)) ->
			read_clock(first);
			waiter = (request[first].overdue -> NONE : first)
		:: else -> waiter = NONE
		fi
	}
}

inline ol_word_mark_wanted()
{
	if
	:: with(mark_before_read) ->
		d_step { passing = true; word = word | WANTED };
		result = (takes_of_keep > 0)
	:: else ->
		result = (takes_of_keep > 0);
		d_step { passing = true; word = word | WANTED }
	fi
}

inline ol_word_lend()
{
	d_step {
		passing = (waiting > 0);
		word = OPEN | count * TAKE;
		if
		:: passing && with(wanted_at_lend) -> word = word | WANTED
		:: else
		fi;
		count = 0;
		lent = true
	}
}

inline ol_word_give_and_pass()
{
	ol_keep_waiter_to_pass();
	seen = word;
	d_step {
		result = waiter != NONE && !count && takes_in(seen);
		if
		:: result && (word == seen || !with(swap_at_pass)) ->
			word = seen - TAKE;
			word = (takes_in(word) -> word : word & ~WANTED);
			arming = !takes_in(word);
			inside--
		:: else -> result = false
		fi
	};
	if
	:: arming ->
		d_step {
			if
			:: with(timer) -> timer_queued = true
			:: else
			fi;
			arming = false
		};
		d_step { if :: with(nudge) -> request[waiter].nudged = true :: else fi }
	:: else
	fi
}

/* It may fire at any time, as it can be left over from a waiter that has gone. */
active proctype ol_word_close()
{
end:	do
	:: d_step {
		timer_queued;
		timer_queued = false;
		closed = true;
		if :: with(close) -> word = word & ~OPEN :: else fi;
		if :: with(recall_work) -> work_queued = true :: else fi
	   }
	od
}

/* keep.c */

inline recall()
{
	ol_word_revoke();
	d_step { held = (count > 0); serve() }
}

/* For a rival's claim. */
inline ol_keep_recall_for()
{
	if
	:: lent && (R.kind != NO_WAIT || with(recall_for_no_wait)) ->
		atomic { read_clock(me) };
		if
		:: may_be_passed(me) ->
			if
			:: passing && waiting -> result = true
			:: else -> ol_word_mark_wanted()
			fi
		:: else -> result = false
		fi;
		if
		:: result -> result = false
		:: else -> recall()
		fi
	:: else
	fi
}

inline ol_keep_look_again()
{
	d_step { !mutex; mutex = true; R.nudged = false };
	if
	:: passing ->
		ol_keep_waiter_to_pass();
		if
		:: waiter != NONE -> ol_word_mark_wanted()
		:: else
		fi;
		if
		:: result -> result = false
		:: else -> recall()
		fi
	:: else
	fi;
	mutex_unlock()
}

inline ol_keep_recall()
{
	mutex_lock();
	if
	:: lent -> recall()
	:: else
	fi;
	mutex_unlock()
}

active proctype recall_work()
{
	TASK_LOCALS;

end:	do
	:: d_step { work_queued && !mutex; work_queued = false; mutex = true };
		if
		:: lent -> recall()
		:: else
		fi;
		mutex_unlock()
	od
}

inline ol_keep_lend()
{
	mutex_lock();
	ol_keep_waiter_to_pass();
	if
	:: held && !lent && (!waiting || waiter != NONE) -> ol_word_lend()
	:: else
	fi;
	mutex_unlock()
}

inline ol_grant_take_back(most)
{
	if
	:: lent || (word && !with(distrust)) -> ol_word_revoke()
	:: else
	fi;
	d_step {
		if
		:: died ->
			result = (held && (count || !with(count_at_death)));
			forbid(wrong_abandonment, !scribbled && result != (inside > 0));
			result = false
		:: else
		fi;
		count = (count > most -> count - most : 0);
		inside = (inside > most -> inside - most : 0);
		held = (count > 0);
		forbid(two_holders, held && rival_holder != NONE);
		serve()
	}
}

inline ol_keep_give()
{
	mutex_lock();
	if
	:: passing -> ol_word_give_and_pass()
	:: else
	fi;
	mutex_unlock();
	if
	:: result -> result = false
	:: else -> mutex_lock(); ol_grant_take_back(1); mutex_unlock()
	fi
}

/* The TAKE ioctl. An owner with a hold goes ahead of those who wait for it. */
inline take_in_kernel()
{
	ol_keep_recall();
	mutex_lock();
	if
	:: passing && with(recall_own_passing) -> recall()
	:: else
	fi;
	d_step {
		if
		:: rival_holder == NONE && (held || !waiting) ->
			forbid(overtook, waiting && !inside && !scribbled);
			ol_grant_make(me)
		:: else -> enqueue()
		fi;
		mutex = false
	};
	if
	:: d_step { R.done; R.done = false }
	:: d_step { mortal && !mutex && !R.done; dequeue(me) }; goto killed
	fi;
	ol_keep_lend()
}

/*
 * libobjlock. A thread can be killed before any step. It can also be stopped for ever
 * there, which needs no step of its own: the check for a stranded waiter holds in every
 * state, and counts on nothing that the keeper has yet to do.
 */
proctype keeper(byte me)
{
	TASK_LOCALS;

	do
	:: !R.rounds -> break
	:: R.rounds ->
		do
		:: mortal -> goto killed
		:: seen = word;
			if
			:: mortal -> goto killed
			:: !(seen & OPEN) -> seen = 0; take_in_kernel(); break
			:: d_step { seen & OPEN && word != seen; seen = 0 }
			:: d_step {
				seen & OPEN && (word == seen || !with(swap_at_take));
				result = !scribbled && !inside;
				forbid(two_holders, !scribbled && rival_holder != NONE);
				forbid(passed_barrier, result && barrier_waits);
				forbid(late_take, !scribbled && closed ||
				       result && waiting && !timer_queued && !arming);
				word = seen + TAKE;
				inside++;
				seen = 0;
				result = false
			   };
				break
			fi
		od;
		do
		:: mortal -> goto killed
		:: seen = word;
			if
			:: mortal -> goto killed
			:: seen & WANTED || !takes_in(seen) -> seen = 0; ol_keep_give(); break
			:: d_step { !(seen & WANTED) && takes_in(seen) && word != seen; seen = 0 }
			:: d_step {
				!(seen & WANTED) && takes_in(seen) &&
				(word == seen || !with(swap_at_give));
				word = seen - TAKE;
				inside--;
				seen = 0
			   };
				break
			fi
		od;
		R.rounds--
	od;
killed:	atomic { gone++; seen = 0; R.rounds = 0 }
}

/* Another thread of the keeper, which writes rubbish twice. */
proctype scribbler()
{
	byte left = 2;

	do
	:: atomic {
		left && gone < KEEPERS;
		if
		:: word = 0
		:: word = OPEN
		:: word = OPEN | TAKE
		:: word = OPEN | WANTED
		:: word = WANTED | 2 * TAKE
		fi;
		scribbled = true;
		left--
	   }
	:: !left || gone == KEEPERS -> break
	od
}

/* The keeper has died. Its memory may go before its holds do, or after. */
proctype reaper()
{
	TASK_LOCALS;

	d_step { gone == KEEPERS; died = true };
	if
	:: ol_keep_recall()
	:: skip
	fi;
	mutex_lock();
	ol_grant_take_back(255);
	d_step { mutex = false; reaped = true }
}

proctype rival(byte me)
{
	TASK_LOCALS;

	mutex_lock();
	ol_keep_recall_for();
	d_step {
		if
		:: !held && rival_holder == NONE -> ol_grant_make(me)
		:: else ->
			if
			:: R.kind != NO_WAIT -> enqueue()
			:: else -> forbid(refused_by_given, held && !inside && !scribbled)
			fi
		fi;
		mutex = false
	};
	/* sleep_in_queue() */
	do
	:: !R.place -> break
	:: R.place && R.nudged -> ol_keep_look_again()
	:: d_step { R.place && R.kind == LEAVES && !mutex; dequeue(me) }
	:: d_step { R.place && R.kind == TIMES_OUT && !mutex; mutex = true; R.overdue = true };
		if
		:: with(last_try) -> ol_keep_recall_for()
		:: else
		fi;
		d_step {
			if
			:: R.place ->
				forbid(refused_by_given, held && !inside && !scribbled);
				dequeue(me)
			:: else
			fi;
			mutex = false
		}
	od;
	if
	:: R.nudged && with(look_when_leaving) -> ol_keep_look_again()
	:: else -> R.nudged = false
	fi;
	if
	:: d_step { R.done && !mutex; rival_holder = NONE; serve(); R.done = false;
		    R.overdue = false }
	:: d_step { !R.done; R.overdue = false }
	fi
}

/*
 * While somebody waits for what nobody holds, a waiter must have been nudged, so that there
 * is no delay, and the timer or its worker be on the way, as that waiter may get no CPU.
 * Rubbish can make a lock as good as taken, but only until its owner dies.
 */
#define is_in_hand	((request[2].nudged || request[3].nudged) && (timer_queued || work_queued))
#define is_stranded	(waiting && !mutex && rival_holder == NONE && \
			 (scribbled -> reaped : !inside && !is_in_hand))

init
{
	atomic {
		/* selftests/spin/run says how a scene is written. */
		c_code {
			char *part, *scene = strdup(getenv("SCENE"));
			int i;

			left_out = getenv("WITHOUT") ?: "";
			part = strsep(&scene, " ");
			now.scribbles = !!strchr(part, 'x');
			now.mortal = !!strpbrk(part, "kx");
			for (i = 0; i < 2; i++)
				now.request[i].rounds = part[i] - '0';
			for (i = 2; i < 4 && (part = strsep(&scene, " ")); i++)
				now.request[i].kind = *part;
		};
		run keeper(0);
		run keeper(1);
		run rival(2);
		if
		:: request[3].kind -> run rival(3)
		:: else
		fi;
		if
		:: mortal -> run reaper()
		:: else
		fi;
		if
		:: scribbles -> run scribbler()
		:: else
		fi
	};
end:	d_step { is_stranded; forbid(stranded, true) }
}
