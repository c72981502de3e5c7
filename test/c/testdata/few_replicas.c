/* Usage: few_replicas LAYOUT...
 * A few replicas are read from a key's lines, and many from a walk. The few must be the first of the
 * many, also where points collide, lines overflow, nodes are down and the ring ends. */
#include "check.h"

enum { MANY = 9, KEYS = 20000 };

static void check_keys(const chash_t *ring)
{
    for (int serial = 0; serial < KEYS; serial++) {
        char key[64];
        int many[MANY], few[MANY], wanted = 1 + serial % (MANY - 1);
        size_t length = (size_t)sprintf(key, "%0*d", serial % 43, serial);
        int found = chash_get_n(ring, key, length, many, MANY), count = found < wanted ? found : wanted;
        memset(few, -1, sizeof few);
        CHECK(found > 0 && chash_get_n(ring, key, length, few, wanted) == count);
        CHECK(memcmp(few, many, (size_t)count * sizeof *few) == 0 && few[count] == -1);
    }
}

int main(int argc, char **argv)
{
    static const int sizes[] = {3, 40, 1000};
    chash_node_t *nodes = numbered_nodes(1000, 1);
    for (int layout = 1; layout < argc; layout++) {
        char options[64];
        snprintf(options, sizeof options, "layout=%s", argv[layout]);
        chash_t *ring = chash_new(options);
        for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
            CHECK(ring && chash_set(ring, nodes, (size_t)sizes[i]) == 0);
            check_keys(ring);
            for (int id = 1; id < sizes[i]; id += 3)
                CHECK(chash_set_down(ring, id, 1) == 0);
            check_keys(ring);
        }
        chash_free(ring);
    }
    free(nodes);
    return 0;
}
