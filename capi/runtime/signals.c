/* Leaves the host's signals to the host.
 *
 * Go installs a handler for each signal that has flags in its table, and unblocks some on each of
 * its threads, by a system call that cannot be wrapped. It needs none of that to build tables. */
#define _GNU_SOURCE
#include <signal.h>
#include <string.h>

#include "runtime.h"
#include "sections.h"

/* For setuid and its like, glibc sends this signal to every thread. Its handler would overrun a
 * goroutine's stack, so Go must still add SA_ONSTACK, which glibc itself sets only from 2.34. */
enum { GLIBC_SIGSETXID = 33 };

/* An entry in runtime.sigtable, which has one for each signal from 0. */
struct go_signal {
    int32_t flags;
    const char *name;
    size_t name_length;
};

ACROSS_VARIABLES static bool is_named(const struct go_signal *entry, const char *name)
{
    return entry->name_length == strlen(name) && (uintptr_t)entry->name > (uintptr_t)__ehdr_start &&
           (uintptr_t)entry->name < (uintptr_t)go_data && memcmp(entry->name, name, entry->name_length) == 0;
}

/* The table has no symbol that C could link to, so it is found by its contents. */
bool clear_signal_flags(void)
{
    for (uintptr_t *word = go_data; (uintptr_t)word + NSIG * sizeof(struct go_signal) <= (uintptr_t)go_data_end; word++) {
        struct go_signal *table = (struct go_signal *)word;
        if (is_named(&table[SIGHUP], "SIGHUP: terminal line hangup") && is_named(&table[NSIG - 1], "signal 64")) {
            for (int signal = 0; signal < NSIG; signal++)
                if (signal != GLIBC_SIGSETXID)
                    table[signal].flags = 0;
            return true;
        }
    }
    return false;
}
