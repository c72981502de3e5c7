/* Keeps a Go runtime usable inside somebody else's process. docs/architecture.md has the reasons. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <pthread.h>
#include <stdbool.h>

#include "job.h"

/* Runs a job on one of Go's threads, first starting a runtime if this process has none. Returns
 * 0, or fails. The caller holds the change lock. */
int runtime_run(struct job *job);

void runtime_before_fork(void);
void runtime_after_fork_in_parent(void);
void runtime_after_fork_in_child(void);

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
