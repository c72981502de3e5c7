/* Threads that look up, mark and change one ring at once. The ring always holds either three
 * nodes named a, or five named b, so a mixture shows a torn table. */
#ifndef RACE_H
#define RACE_H

#include "check.h"

#include <pthread.h>
#include <stdatomic.h>

static const chash_node_t three[] = {{"a0", 2, 1}, {"a1", 2, 1}, {"a2", 2, 1}};
static const chash_node_t five[] = {{"b0", 2, 1}, {"b1", 2, 1}, {"b2", 2, 1}, {"b3", 2, 1}, {"b4", 2, 1}};

static chash_t *raced;
static atomic_bool stopping;
static pthread_t racers[3];

static inline void swap_list(long turn)
{
    CHECK(chash_set(raced, turn % 2 ? five : three, turn % 2 ? 5 : 3) == 0);
}

static inline void check_whole(const int *ids, int count)
{
    for (int i = 0; i < count; i++)
        CHECK(chash_name(raced, ids[i])[0] == chash_name(raced, ids[0])[0]);
}

static inline void *read_a_while(void *unused)
{
    int ids[8];
    char hex[17];
    for (int key = 0; key < 2000; key++) {
        CHECK(chash_name(raced, chash_get(raced, (char *)&key, sizeof key)));
        int count = chash_get_n(raced, (char *)&key, sizeof key, ids, key % 2 ? 8 : 2);
        CHECK(count >= 2);
        check_whole(ids, count);
        count = chash_get_across_zones(raced, (char *)&key, sizeof key, ids, 2);
        CHECK(count == 2 && ids[0] != ids[1]);
        check_whole(ids, count);
        CHECK(chash_get_packed(raced, "wxyz", (size_t[]){1, 1, 1, 1}, 4, ids) == 0);
        check_whole(ids, 4);
        if (key % 100 == 0) {
            CHECK(chash_release(raced, chash_acquire(raced, "hot", 3, 1.25, NULL, 0)) == 0);
            CHECK(chash_fingerprint(raced, hex) == 0 && chash_members(raced, NULL, 0) >= 3);
            int marked = chash_set_down(raced, chash_id(raced, "a0"), key % 200);
            CHECK(marked == 0 || marked == CHASH_ENOTMEMBER);
            for (int id = 0; id < 8; id++) {
                marked = chash_set_zone(raced, id, "zone", (size_t)(id + key / 100) % 3);
                CHECK(marked == 0 || marked == CHASH_ENOTMEMBER);
            }
        }
    }
    return unused;
}

static inline void *keep_reading(void *unused)
{
    while (!stopping)
        read_a_while(NULL);
    return unused;
}

static inline void *keep_starting_readers(void *unused)
{
    for (pthread_t reader; !stopping; pthread_join(reader, NULL))
        CHECK(pthread_create(&reader, NULL, read_a_while, NULL) == 0);
    return unused;
}

static inline void *keep_changing(void *unused)
{
    for (long turn = 0; !stopping; turn++)
        swap_list(turn);
    return unused;
}

static inline void start_race(void)
{
    CHECK((raced = chash_new("")));
    swap_list(0);
    void *(*const bodies[])(void *) = {keep_reading, keep_starting_readers, keep_changing};
    for (int i = 0; i < 3; i++)
        CHECK(pthread_create(&racers[i], NULL, bodies[i], NULL) == 0);
}

static inline void stop_race(void)
{
    stopping = 1;
    for (int i = 0; i < 3; i++)
        pthread_join(racers[i], NULL);
    chash_free(raced);
}

#endif
