/* Keeps a Go runtime usable inside somebody else's process. docs/architecture.md has the reasons. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <pthread.h>
#include <stdbool.h>

#include "job.h"

/* Hands back the last job, and waits for the next. */
struct job *exchange_job(void);

/* Go ends the process when it cannot map memory, so C asks first, and leaves it this much for its
 * bookkeeping and a new thread. */
enum { GO_HEADROOM = 4 << 20 };
bool can_map(size_t size, bool writable);

/* block_alloc, but it leaves the headroom. */
void *alloc_for_go(size_t size);

/* The Go side of one loaded copy of the library. */
struct guest {
    /* Returns 0 once the job is done, or else the errno that kept the runtime from starting. */
    int (*run)(struct job *job);
    /* Held while a thread starts, since SIGURG is on loan meanwhile. */
    pthread_mutex_t spawning;
};

extern struct guest this_guest;

/* Loads a private copy of the library, and returns the copy's counterpart of an object in this
 * one, or fails. */
void *load_copy(void *object);

/* Starts a thread that Go will run on, and returns once it has every signal blocked for good.
 * Returns 0 or an errno. */
int spawn_sealed(void *(*body)(void *), void *argument);

#endif
