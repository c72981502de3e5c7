/* Long runs that must leave memory, threads, mappings and descriptors flat. It prints its figures. */
#include "race.h"

#include <glob.h>

struct usage { long kilobytes, threads, mappings, descriptors; };

static struct usage measure(const char *moment)
{
    struct usage usage = {status_figure("VmRSS:"), status_figure("Threads:"), 0, 0};
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int c; (c = getc(maps)) != EOF;)
        usage.mappings += c == '\n';
    fclose(maps);
    glob_t descriptors;
    CHECK(glob("/proc/self/fd/*", 0, NULL, &descriptors) == 0);
    usage.descriptors = (long)descriptors.gl_pathc;
    globfree(&descriptors);
    printf("%-30s %6ld kB resident, %ld threads, %ld mappings, %ld descriptors\n", moment, usage.kilobytes,
           usage.threads, usage.mappings, usage.descriptors);
    fflush(stdout);
    return usage;
}

/* The slack is for a reader that is starting, and a late thread of Go's, with their stacks. */
static void check_flat(struct usage before, struct usage after)
{
    CHECK(after.kilobytes < before.kilobytes + 2048 && after.threads <= before.threads + 2);
    CHECK(after.mappings <= before.mappings + 12 && after.descriptors == before.descriptors);
}

static void pass_names_through(void)
{
    chash_t *ring = chash_new("points=1");
    long before = 0;
    for (int id = 0; id < 110000; id++) {
        char name[32];
        sprintf(name, "pod-%010d:11211", id);
        if (id == 10000) /* Go's heap has reached its size by now. */
            before = status_figure("VmRSS:");
        CHECK(chash_set(ring, &(chash_node_t){name, strlen(name), 1}, 1) == 0 && chash_get(ring, "k", 1) == id);
    }
    printf("100,000 names of 20 bytes cost %ld kB\n", status_figure("VmRSS:") - before);
    fflush(stdout);
    chash_free(ring);
}

int main(void)
{
    pass_names_through();
    start_race();
    for (long turn = 0; turn < 5000; turn++)
        swap_list(turn);
    struct usage warm = measure("warm:");
    for (long turn = 0; turn < 1000; turn++)
        IN_CHILD(swap_list(turn); swap_list(turn + 1); read_a_while(NULL));
    check_flat(warm, measure("after 1,000 forks:"));
    for (long turn = 0; turn < 100000; turn++)
        swap_list(turn);
    check_flat(warm, measure("after 100,000 changes:"));
    stop_race();
    return 0;
}
