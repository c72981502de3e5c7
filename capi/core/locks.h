/* The library's two locks. A fork waits for both, so a child finds every ring whole. */
#ifndef LOCKS_H
#define LOCKS_H

/* Serialises jobs and the swaps that follow them. Take it before the state lock. */
void lock_changes(void);
void unlock_changes(void);

/* Guards ids, down marks and loads. It is held briefly, and never while Go builds a table. */
void lock_state(void);
void unlock_state(void);

#endif
