/* Usage: changes NODES ROUNDS LIBRARIES... Each line has the times of a build, an add and a removal. */
#include "library.h"

static void measure(const char *row, const char *options, const struct library *library, const chash_node_t *nodes, int count)
{
    double start = nanoseconds();
    chash_t *ring = build_in(library, options, nodes, count);
    double built = nanoseconds();
    require(library->add(ring, "guest", 1) >= 0);
    double added = nanoseconds();
    require(library->remove(ring, count / 2) == 0);
    printf("%s%s\t%f\t%f\t%f\n", row, library->label, (built - start) / 1e6, (added - built) / 1e6, (nanoseconds() - added) / 1e6);
    library->free(ring);
}

int main(int argc, char **argv)
{
    require(argc > 3);
    struct library libraries[MOST_LIBRARIES];
    int count = atoi(argv[1]), library_count = open_libraries(libraries, argc - 3, argv + 3);
    chash_node_t *nodes = servers(count);
    for (int round = atoi(argv[2]); round > 0; round--) {
        for (int i = 0; i < library_count; i++)
            measure("`ring` in C", "", &libraries[i], nodes, count);
        for (int i = 0; i < library_count; i++)
            measure("`slots` in C", "layout=slots", &libraries[i], nodes, count);
    }
    return 0;
}
