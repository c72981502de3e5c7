/* Holds handles for hosts that forget their variables after each request. */
#include <stdlib.h>

#include "thread.h"

struct named_slot {
    chash_slot_t slot;
    struct named_slot *next;
    char name[];
};

chash_slot_t *chash_slot(const char *name)
{
    if (!name) {
        fail_argument("the name is NULL");
        return NULL;
    }
    struct thread *thread = attach_thread();
    if (!thread)
        return NULL;
    struct named_slot *named;
    for (named = thread->slots; named; named = named->next)
        if (strcmp(named->name, name) == 0)
            return &named->slot;
    if (!(named = calloc(1, sizeof *named + strlen(name) + 1))) {
        fail(CHASH_ENOMEM, "out of memory: cannot allocate a slot");
        return NULL;
    }
    strcpy(named->name, name);
    named->next = thread->slots;
    thread->slots = named;
    return &named->slot;
}
