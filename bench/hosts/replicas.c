/* Usage: replicas KEYS NODES ROUNDS OPTIONS LIBRARY. The nodes lie in three zones. */
#include "timing.h"

static long across_zones(const struct library *library, void *ring, int first, int end)
{
    return replicate(library->get_across_zones, ring, first, end);
}

int main(int argc, char **argv)
{
    struct library library;
    require(argc == 8 && open_libraries(&library, 3, argv + 5));
    read_keys(&keys, argv[1]);
    int count = atoi(argv[2]);
    chash_t *ring = build_in(&library, argv[4], servers(count), count);
    for (int id = 0; id < count; id++)
        require(library.set_zone(ring, id, &"abc"[id % 3], 1) == 0);
    for (int round = atoi(argv[3]); round > 0; round--) {
        printf("`chash_get_n`\t%f\n", time_warm(in_order, &library, ring));
        printf("`chash_get_across_zones`\t%f\n", time_warm(across_zones, &library, ring));
    }
    return 0;
}
