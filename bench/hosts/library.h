/* Several builds of the library in one process, so that they can take turns. */
#ifndef LIBRARY_H
#define LIBRARY_H

#include "common.h"

#include <dlfcn.h>

struct library {
    const char *label; /* it follows a row's name */
    __typeof__(chash_new) *new;
    __typeof__(chash_free) *free;
    __typeof__(chash_set) *set;
    __typeof__(chash_add) *add;
    __typeof__(chash_remove) *remove;
    __typeof__(chash_get) *get;
    __typeof__(chash_get_many) *get_many;
    __typeof__(chash_get_n) *get_n, *get_across_zones;
    __typeof__(chash_set_zone) *set_zone;
    __typeof__(chash_acquire) *acquire;
    __typeof__(chash_release) *release;
};

enum { MOST_LIBRARIES = 4 };

/* Each takes three arguments: its label, its path and its kernel. Returns how many there are. */
static inline int open_libraries(struct library *libraries, int argc, char **argv)
{
    require(argc % 3 == 0 && argc <= 3 * MOST_LIBRARIES);
    for (int at = 0; at < argc; at += 3) {
        setenv("CHASH_KERNEL", argv[at + 2], 1);
        void *handle = dlopen(argv[at + 1], RTLD_NOW | RTLD_DEEPBIND);
        require(handle != NULL);
        *libraries++ = (struct library){
            argv[at], dlsym(handle, "chash_new"), dlsym(handle, "chash_free"), dlsym(handle, "chash_set"),
            dlsym(handle, "chash_add"), dlsym(handle, "chash_remove"), dlsym(handle, "chash_get"),
            dlsym(handle, "chash_get_many"), dlsym(handle, "chash_get_n"), dlsym(handle, "chash_get_across_zones"),
            dlsym(handle, "chash_set_zone"), dlsym(handle, "chash_acquire"), dlsym(handle, "chash_release"),
        };
    }
    return argc / 3;
}

static inline chash_t *build_in(const struct library *library, const char *options, const chash_node_t *nodes, int count)
{
    chash_t *ring = library->new(options);
    require(ring && library->set(ring, nodes, (size_t)count) == 0);
    return ring;
}

#endif
