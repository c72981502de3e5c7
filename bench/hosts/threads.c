/* Usage: threads KEYS NODES ROUNDS */
#include "common.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

static struct keys keys;
static chash_t *ring;
static atomic_bool stopping;
static atomic_long passes, sink;

static void *read_until_stopped(void *unused)
{
    for (; !stopping; passes++)
        sink += look_up_all(ring, &keys);
    return unused;
}

static void measure(const char *row, int count, int changing)
{
    pthread_t readers[2];
    stopping = 0;
    passes = 0;
    double start = nanoseconds();
    for (int i = 0; i < count; i++)
        require(pthread_create(&readers[i], NULL, read_until_stopped, NULL) == 0);
    for (int tick = 0; tick < 30; tick++) {
        double wait = start + (tick + 1) * 1e7 - nanoseconds();
        usleep(wait > 0 ? (useconds_t)(wait / 1000) : 0);
        if (changing)
            require((tick % 2 ? chash_remove(ring, chash_id(ring, "guest")) : chash_add(ring, "guest", 1)) >= 0);
    }
    stopping = 1;
    for (int i = 0; i < count; i++)
        pthread_join(readers[i], NULL);
    printf("%s\t%f\n", row, (double)passes * KEYS * 1000 / (nanoseconds() - start));
}

int main(int argc, char **argv)
{
    require(argc == 4);
    read_keys(&keys, argv[1]);
    ring = build("", servers(atoi(argv[2])), atoi(argv[2]));
    for (int round = atoi(argv[3]); round > 0; round--) {
        measure("one thread", 1, 0);
        measure("two threads", 2, 0);
        measure("two threads, a change every 10 ms", 2, 1);
    }
    return 0;
}
