/* Usage: memory RINGS NODES, for the resident memory that so many rings keep. */
#include "common.h"

#include <malloc.h>
#include <unistd.h>

enum { BYTES_A_POINT = 16, BYTES_A_RING = 1024 };

static double resident_bytes(void)
{
    double pages = 0;
    malloc_trim(0);
    FILE *file = fopen("/proc/self/statm", "r");
    require(file && fscanf(file, "%*f %lf", &pages) == 1 && fclose(file) == 0);
    return pages * getpagesize();
}

/* It measures what freeing gives back, which leaves out the runtime's own memory. */
int main(int argc, char **argv)
{
    require(argc == 3);
    int ring_count = atoi(argv[1]), count = atoi(argv[2]);
    chash_node_t *nodes = servers(count);
    chash_t **rings = calloc((size_t)ring_count, sizeof *rings);
    for (int i = 0; i < ring_count; i++)
        rings[i] = build("", nodes, count);
    double points = chash_points(rings[0]), with_rings = resident_bytes();
    for (int i = 0; i < ring_count; i++)
        chash_free(rings[i]);
    double kept = (with_rings - resident_bytes()) / ring_count;
    printf("bytes a point\t%f\nbytes a point (the limit)\t%f\n", kept / points, BYTES_A_POINT + BYTES_A_RING / points);
    return 0;
}
