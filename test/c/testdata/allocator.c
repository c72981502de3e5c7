/* Usage: allocator LIBRARY, with jemalloc preloaded. PHP opens libraries with RTLD_DEEPBIND, which
 * gives them the C library's allocator all the same. */
#include "loading.h"

static void descend(void *library, chash_t *ring, int generations)
{
    CHECK(CALL(library, chash_add)(ring, "a", (uint32_t)generations + 2) == 0);
    build_a_ring(library, 1000);
    if (generations > 0)
        IN_CHILD(descend(library, ring, generations - 1));
    CALL(library, chash_free)(ring);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2 && dlsym(RTLD_DEFAULT, "mallctl"));
    for (int flags = 0; flags <= RTLD_DEEPBIND; flags += RTLD_DEEPBIND)
        IN_CHILD(void *library = load(argv[1], flags); descend(library, CALL(library, chash_new)(""), 3));
    return 0;
}
