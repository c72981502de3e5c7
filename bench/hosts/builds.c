/* Usage: builds ROW ROUNDS NODES [KEYS]. It times lookups of the keys, or else changes, on whichever
 * build it is linked to. */
#include "common.h"

static struct keys keys;
static volatile long sink;

int main(int argc, char **argv)
{
    require(argc == 4 || argc == 5);
    int count = atoi(argv[3]);
    chash_t *ring = build("", servers(count), count);
    if (argc == 5)
        read_keys(&keys, argv[4]);
    /* Two rounds warm the caches. */
    for (int round = -1; round <= atoi(argv[2]); round++) {
        double start = nanoseconds();
        if (argc == 5)
            sink += look_up_all(ring, &keys);
        else
            require(round % 2 ? chash_add(ring, "guest", 1) >= 0 : chash_remove(ring, chash_id(ring, "guest")) == 0);
        if (round > 0)
            printf("%s\t%f\n", argv[1], (nanoseconds() - start) / (argc == 5 ? KEYS : 1e6));
    }
    return 0;
}
