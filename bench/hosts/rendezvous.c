/* Usage: rendezvous KEYS NODES ROUNDS LIBRARIES... */
#include "timing.h"

int main(int argc, char **argv)
{
    require(argc > 4);
    read_keys(&keys, argv[1]);
    struct library libraries[MOST_LIBRARIES];
    int count = atoi(argv[2]), library_count = open_libraries(libraries, argc - 4, argv + 4);
    for (struct library *library = libraries; library < libraries + library_count; library++) {
        chash_t *ring = build_in(library, "layout=rendezvous", servers(count), count);
        for (int round = atoi(argv[3]); round > 0; round--) {
            printf("C%s\t%f\n", library->label, time_warm(one_by_one, library, ring));
            printf("C, batched%s\t%f\n", library->label, time_warm(in_batches, library, ring));
        }
    }
    return 0;
}
