/* Usage: changes NODES ROUNDS LIBRARIES... Each line has the times of a build, and of its second add
 * and removal. */
#include "library.h"

static void measure(const char *row, const char *options, const struct library *library, const chash_node_t *nodes, int count)
{
    double start = nanoseconds();
    chash_t *ring = build_in(library, options, nodes, count);
    double build = nanoseconds() - start, times[3];
    for (int warming = 1; warming >= 0; warming--) {
        times[0] = nanoseconds();
        require(library->add(ring, warming ? "first guest" : "guest", 1) >= 0);
        times[1] = nanoseconds();
        require(library->remove(ring, count / 2 + warming) == 0);
        times[2] = nanoseconds();
    }
    printf("%s%s\t%f\t%f\t%f\n", row, library->label, build / 1e6, (times[1] - times[0]) / 1e6, (times[2] - times[1]) / 1e6);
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
