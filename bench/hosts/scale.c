/* Usage: scale NODES, for the cost of one build, or scale worker, for the library's own. */
#include "common.h"

#include <sys/wait.h>
#include <unistd.h>

static double figure(const char *path, const char *field)
{
    char line[256];
    double value = 0;
    FILE *file = fopen(path, "r");
    while (fgets(line, sizeof line, file))
        if (strncmp(line, field, strlen(field)) == 0)
            value = atof(line + strlen(field));
    fclose(file);
    return value;
}

#define STATUS(field) figure("/proc/self/status", field)

static void measure_build(int count)
{
    chash_node_t *nodes = servers(count);
    chash_t *ring = chash_new("");
    double before = STATUS("VmRSS:"), start = nanoseconds();
    require(chash_set(ring, nodes, (size_t)count) == 0);
    double took = nanoseconds() - start, points = chash_points(ring);
    double peak = STATUS("VmHWM:") - before;
    chash_free(ring);
    printf("ms\t%f\nns a point\t%f\n", took / 1e6, took / points);
    printf("bytes a point, at the peak\t%f\n", peak * 1024 / points);
}

static void report_worker(const char *stage, double before)
{
    printf("private MB %s\t%f\n", stage, (figure("/proc/self/smaps_rollup", "Private_Dirty:") - before) / 1024);
}

static void measure_worker(void)
{
    static volatile int sink;
    chash_t *ring = build("", servers(100), 100);
    if (fork()) {
        int status;
        require(wait(&status) > 0 && status == 0);
        return;
    }
    double before = figure("/proc/self/smaps_rollup", "Private_Dirty:");
    for (int key = 0; key < KEYS; key++)
        sink += chash_get(ring, (char *)&key, sizeof key);
    report_worker("with lookups alone", before);
    double start = nanoseconds();
    require(chash_add(ring, "guest", 1) >= 0);
    printf("ms for its first change\t%f\n", (nanoseconds() - start) / 1e6);
    report_worker("after that change", before);
    for (uint32_t change = 0; change < 2000; change++)
        require(chash_add(ring, "guest", 1 + change % 2) >= 0);
    report_worker("after 2,000 changes", before);
    printf("threads added\t%f\n", STATUS("Threads:") - 1);
}

int main(int argc, char **argv)
{
    require(argc == 2);
    if (strcmp(argv[1], "worker") == 0)
        measure_worker();
    else
        measure_build(atoi(argv[1]));
    return 0;
}
