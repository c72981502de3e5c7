/* Chooses the runtime that serves this process: the library's own, or after a fork a copy's. */
#define _GNU_SOURCE
#include "runtime.h"

#include <errno.h>

#include "thread.h"

static struct guest *guest;
static bool own_guest_used;

int runtime_run(struct job *job)
{
    if (!can_map(GO_HEADROOM, true))
        return fail(CHASH_ENOMEM, "out of memory: a change needs %d MB to spare", GO_HEADROOM >> 20);
    if (!guest) {
        guest = own_guest_used ? load_copy(&this_guest) : &this_guest;
        own_guest_used = true;
    }
    if (!guest)
        return CHASH_ERUNTIME;
    int error = guest->run(job);
    if (error == ENOMEM)
        return fail(CHASH_ENOMEM, "out of memory: the Go runtime needs 2 GB of address space, though it uses "
                                  "little of it; raise the process's limit (ulimit -v)");
    if (error)
        return fail(CHASH_ERUNTIME, "cannot start a thread for the Go runtime (%s); raise the limit on processes "
                                    "or memory", strerror(error));
    return job->status < 0 ? fail(job->status, "%s", job->message) : 0;
}

void runtime_before_fork(void)
{
    if (guest)
        pthread_mutex_lock(&guest->spawning);
}

void runtime_after_fork_in_parent(void)
{
    if (guest)
        pthread_mutex_unlock(&guest->spawning);
}

/* Go's threads are gone, and with them any hope of using their runtime again. */
void runtime_after_fork_in_child(void)
{
    guest = NULL;
}
