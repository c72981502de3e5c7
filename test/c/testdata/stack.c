/* Calls every function of the ABI on a thread with the smallest stack that glibc allows, for each
 * set of options in the arguments, and on the largest ring. The first call of each is on that stack. */
#include "check.h"

#include <limits.h>
#include <pthread.h>

enum { SMALLEST_STACK = 16 << 10, KEYS = 200, MOST_NODES = 100000 };

/* Nothing large lies on the stack, so that what overflows it is the library's. */
static char key[1000], text[32];
static const char *keys[KEYS];
static size_t lengths[KEYS];
static int ids[MOST_NODES];
static chash_member_t member;
static chash_node_t *nodes;

static void look_up(chash_t *ring)
{
    int index;
    uint64_t hash;
    for (size_t length = 0; length <= sizeof key; length += 200) {
        CHECK(chash_get(ring, key, length) >= 0 && chash_hash(ring, key, length, &hash) == 0);
        CHECK(chash_locate(ring, key, length, &index) == chash_point(ring, index, &hash));
        CHECK(chash_release(ring, chash_acquire(ring, key, length, 1.25, (int[]){1, 2}, 2)) == 0);
    }
    for (int n = 3; n <= 64; n += 61)
        CHECK(chash_get_n(ring, key, 9, ids, n) == n && chash_get_across_zones(ring, key, 9, ids, n) == n);
    CHECK(chash_get_many(ring, keys, lengths, KEYS, ids) == 0 && chash_get_packed(ring, key, lengths, 30, ids) == 0);
}

static void call_everything(const char *options, size_t count)
{
    double share;
    chash_t *ring = chash_new(options);
    CHECK(ring && chash_set(ring, nodes, count) == 0 && chash_remove(ring, 4) == 0 && chash_remove(ring, 5) == 0);
    CHECK(chash_add(ring, "node-4", 1) == 4 && chash_add_node(ring, &nodes[5]) == 5);
    CHECK(chash_set_down(ring, 0, 1) == 0 && chash_set_load_floor(ring, 1) == 0);
    for (int id = 0; id < (int)count; id++)
        CHECK(chash_set_zone(ring, id, &"abc"[id % 3], 1) == 0);
    look_up(ring);
    CHECK(chash_id(ring, "node-1") == 1 && chash_find(ring, "node-2", 6) == 2 && chash_name(ring, 1));
    CHECK(chash_copy_name(ring, 1, text, sizeof text) == 6 && chash_copy_zone(ring, 1, text, sizeof text) == 1);
    CHECK(chash_members(ring, &member, 1) == (int)count && chash_shares(ring, &share, 1) == (int)count);
    CHECK(chash_fingerprint(ring, text) == 0 && chash_points(ring) > 0);
    CHECK_FAILS(chash_add(ring, "node-1", UINT32_MAX), CHASH_ELIMIT, "1000000");
    CHECK_FAILS(chash_remove(ring, -1), CHASH_ENOTMEMBER, "no node");
    chash_free(ring);
}

static void do_nothing(void *holder, void *second, size_t third)
{
    (void)holder, (void)second, (void)third;
}

static void count_and_end(void)
{
    CHECK(chash_hold(key, sizeof key, 1, ids) == 1 && chash_hold(key, sizeof key, 2, text) == 1);
    chash_end_holds(ids);
    chash_end_holds_before(do_nothing)(text, NULL, 0);
    CHECK(chash_count(key, sizeof key) == 0);
}

static void *run(void *arguments)
{
    for (char **options = arguments; *options; options++)
        call_everything(*options, 100);
    call_everything("points=1", MOST_NODES);
    call_everything("layout=rendezvous", MOST_NODES);
    CHECK(chash_slot("small") && *chash_version());
    count_and_end();
    IN_CHILD(call_everything("", 100); count_and_end());
    return NULL;
}

int main(int argc, char **argv)
{
    nodes = numbered_nodes(MOST_NODES, 1);
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = key + i, lengths[i] = i;
    pthread_t thread;
    pthread_attr_t small;
    size_t size = PTHREAD_STACK_MIN > SMALLEST_STACK ? PTHREAD_STACK_MIN : SMALLEST_STACK;
    CHECK(argc > 1 && pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, size) == 0);
    CHECK(pthread_attr_setguardsize(&small, 1 << 20) == 0); /* so that no frame can leap over it */
    CHECK(pthread_create(&thread, &small, run, argv + 1) == 0 && pthread_join(thread, NULL) == 0);
    return 0;
}
