/* Keeps a Go runtime usable inside somebody else's process. docs/hosts.md has the reasons. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <stdbool.h>

#include "job.h"

enum { MEGABYTE = 1 << 20 };

/* mailbox.c */

/* For Go: hands back the last job, and waits until another is on offer. */
void await_job(void);

/* For Go: writes the job to a struct job *, or NULL if it has been withdrawn. */
void take_job(void *job);

/* Withdraws the job on offer, since Go is waiting for something that cannot be had. */
struct shortage {
    const char *step, *limit;
    int error;
};
void report_shortage(struct shortage shortage);

/* start.c */

/* Starts a runtime in a process that has none. Returns 0, or fails. */
int start_runtime(void);

int fail_for_shortage(struct shortage shortage);

/* signals.c */

/* Returns false if this release of Go has no such table of signals. */
bool clear_signal_flags(void);

/* variables.c */

/* Gives Go's variables the values that they had before it first ran. Returns 0, or fails. */
int rewind_go(void);

/* memory.c */

/* Go ends the process when it cannot map memory, so C asks first, and leaves it this much for its
 * bookkeeping and a new thread. */
enum { GO_HEADROOM = 4 * MEGABYTE };
bool can_map(size_t size, bool writable);

/* For Go: block_alloc, which here leaves the headroom, and block_free. Each takes a struct block. */
struct block {
    void *start;
    size_t size;
};
void alloc_for_go(void *block);
void free_for_go(void *block);

#endif
