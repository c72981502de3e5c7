/* Threads that share two rings must lose no count, even those that get no memory for a record. Nor may
 * a child find a lock held, whichever of them the fork caught. */
#include "check.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { RINGS = 2, THREADS = 3 * RINGS, NODES = 3 };

static chash_t *rings[RINGS];
static atomic_bool stopping;
static atomic_int refusals;
static __thread bool has_no_memory;

/* The library gets a thread's record from this. */
void *aligned_alloc(size_t alignment, size_t size)
{
    if (!has_no_memory)
        return ((__typeof__(aligned_alloc) *)dlsym(RTLD_NEXT, "aligned_alloc"))(alignment, size);
    refusals++;
    return NULL;
}

static void request_often(chash_t *ring)
{
    for (int key = 0; key < 1000; key++)
        CHECK(chash_release(ring, chash_acquire(ring, (char *)&key, sizeof key, 1.25, NULL, 0)) == 0);
}

/* It leaves one request in flight. */
static void *keep_requesting(void *number)
{
    chash_t *ring = rings[(intptr_t)number % RINGS];
    has_no_memory = (intptr_t)number < RINGS;
    CHECK(chash_acquire(ring, "k", 1, 1.25, NULL, 0) >= 0);
    while (!stopping)
        request_often(ring);
    return NULL;
}

static int count_in_flight(const chash_t *ring)
{
    chash_member_t members[NODES];
    CHECK(chash_members(ring, members, NODES) == NODES);
    return (int)(members[0].load + members[1].load + members[2].load);
}

/* The first ring is freed untouched, so it may still be locked then. */
static void check_child(void)
{
    chash_free(rings[0]);
    int in_flight = count_in_flight(rings[1]);
    request_often(rings[1]);
    CHECK(in_flight <= 2 * THREADS / RINGS && count_in_flight(rings[1]) == in_flight);
}

int main(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < RINGS; i++)
        CHECK((rings[i] = chash_new("")) && chash_set(rings[i], numbered_nodes(NODES, 1), NODES) == 0);
    for (intptr_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, keep_requesting, (void *)i) == 0);
    for (int round = 0; round < 100; round++)
        IN_CHILD(check_child());
    stopping = 1;
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    CHECK(refusals > 0 && count_in_flight(rings[0]) == THREADS / RINGS && count_in_flight(rings[1]) == THREADS / RINGS);
    return 0;
}
