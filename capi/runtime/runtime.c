/* Chooses the runtime that serves this process: the library's own, or after a fork a copy's. */
#define _GNU_SOURCE
#include "runtime.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

static struct guest *guest;
static bool own_guest_used;
static unsigned guests_generation;

bool can_map(size_t size, bool writable)
{
    void *probe = mmap(NULL, size, writable ? PROT_READ | PROT_WRITE : PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return probe != MAP_FAILED && munmap(probe, size) == 0;
}

void *alloc_for_go(size_t size)
{
    const size_t for_alignment = 2 << 20;
    return size <= GO_HEADROOM / 32 || can_map(size + for_alignment + GO_HEADROOM, true) ? block_alloc(size) : NULL;
}

int run_job(struct job *job)
{
    if (guests_generation != process_generation())
        guest = NULL; /* Go's threads are gone, and with them any hope of using their runtime again. */
    guests_generation = process_generation();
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
