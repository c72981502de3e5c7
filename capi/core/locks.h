/* The library's two locks.
 *
 * A fork waits for neither: the host's own fork handlers may be waiting for a thread that wants
 * one, and _Fork and clone run no handlers. A child gets fresh locks, and mends what was half done. */
#ifndef LOCKS_H
#define LOCKS_H

#include "chash.h"

/* Serialises jobs and the swaps that follow them. Take it before the state lock. */
void lock_changes(void);
void unlock_changes(void);

/* Guards ids, down marks and loads. It is held briefly, and never while a table is built. Whoever
 * will write names the ring, for mend_ring. */
void lock_state(void);
void lock_state_of(chash_t *ring);
void unlock_state(void);

/* Readies the library in this process, unless that is done. Each lock calls it. */
void settle_process(void);

#endif
