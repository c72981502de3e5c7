/* Sets Go's variables before its runtime starts. A runtime does not survive a fork, but all that is
 * left of it in the child is in these, so with their first values another can start. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

#include "runtime.h"
#include "sections.h"

ACROSS_VARIABLES static void copy_data(volatile uintptr_t *to, const uintptr_t *from)
{
    for (size_t at = 0; at < ((uintptr_t)go_data_end - (uintptr_t)go_data) / sizeof *to; at++)
        to[at] = from[at];
}

int rewind_go(void)
{
    static atomic_bool saved;
    if (!saved) {
        if (!clear_signal_flags())
            return fail(CHASH_ERUNTIME, "libchash was built with a release of Go that it cannot keep from the host's "
                                        "signals; build it with the one in go.mod, or use the portable build");
        copy_data(go_first_data, go_data);
        saved = true;
        return 0;
    }
    copy_data(go_data, go_first_data);
    if (mmap(go_zeros, (uintptr_t)go_zeros_end - (uintptr_t)go_zeros, PROT_READ | PROT_WRITE,
             MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
        return fail(CHASH_ENOMEM, "out of memory: cannot clear the Go runtime's variables: %s", strerror(errno));
    return 0;
}
