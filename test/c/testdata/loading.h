/* For tests that load the library themselves, to see the host as it was before. */
#ifndef LOADING_H
#define LOADING_H

#define LAST_ERROR "not read"
#include "check.h"

#include <dlfcn.h>

#define CALL(library, function) ((__typeof__(&function))dlsym(library, #function))

static inline void *load(const char *path, int flags)
{
    void *library = dlopen(path, RTLD_NOW | flags);
    CHECK(library);
    return library;
}

/* 20,000 nodes are enough to make Go collect garbage and start every thread that it wants. */
static inline void build_a_ring(void *library, size_t count)
{
    chash_t *ring = CALL(library, chash_new)("points=1");
    chash_node_t *nodes = numbered_nodes(count, 1);
    CHECK(CALL(library, chash_set)(ring, nodes, count) == 0 && CALL(library, chash_get)(ring, "k", 1) >= 0);
    CALL(library, chash_free)(ring);
    free(nodes);
}

#endif
