/* The promises of chash.h, and every function under bad input. */
#include "check.h"

#include <limits.h>
#include <math.h>

static void ids_and_names(void)
{
    chash_t *ring = chash_new(NULL);
    CHECK(chash_add(ring, "a", 1) == 0 && chash_add(ring, "b", 1) == 1 && chash_add(ring, "a", 2) == 0);
    const char *name = chash_name(ring, 0);
    CHECK(chash_remove(ring, 0) == 0);
    CHECK_FAILS(chash_remove(ring, 0), CHASH_ENOTMEMBER, "has left");
    CHECK_FAILS(chash_set_down(ring, 0, 1), CHASH_ENOTMEMBER, "has left");

    chash_node_t *many = numbered_nodes(500, 1), twice[] = {{"x", 1, 1}, {"x", 1, 1}}, zero = {"a\0b", 3, 1};
    CHECK_FAILS(chash_set(ring, twice, 2), CHASH_EINVAL, "twice");
    CHECK(chash_id(ring, "x") == CHASH_ENOTMEMBER && !chash_name(ring, 2));
    CHECK(chash_set(ring, many, 500) == 0 && chash_id(ring, "node-499") == 501);
    free(many);
    CHECK(chash_name(ring, 0) == name && strcmp(name, "a") == 0 && strcmp(chash_name(ring, 501), "node-499") == 0);
    CHECK(chash_id(ring, "a") == 0 && chash_add(ring, "a", 1) == 0);

    char copy[4] = "....";
    CHECK(chash_add_node(ring, &zero) == 502 && chash_find(ring, "a\0b", 3) == 502);
    CHECK(chash_copy_name(ring, 502, copy, 2) == 3 && memcmp(copy, "a\0..", 4) == 0);
    CHECK_FAILS(chash_add(ring, "", 1), CHASH_EINVAL, "empty");
    chash_free(ring);
}

static void unnamed_shards(void)
{
    chash_t *ring = chash_new("layout=shards");
    chash_member_t members[3];
    CHECK(chash_add(ring, "", 1) == 0 && chash_add(ring, "", 1) == 1 && chash_add(ring, "", 2) == 2);
    CHECK(chash_set_down(ring, 2, 1) == 0 && chash_remove(ring, 0) == 0 && chash_id(ring, "") == CHASH_ENOTMEMBER);
    CHECK(chash_set(ring, (chash_node_t[]){{NULL, 0, 1}, {"", 0, 1}, {"", 0, 1}}, 3) == 0);
    CHECK(chash_members(ring, members, 3) == 3 && members[0].id == 1 && members[1].id == 2 && members[2].id == 3);
    CHECK(!members[0].down && members[1].down && !members[2].down);
    chash_free(ring);
}

static void zones(void)
{
    chash_t *ring = chash_new(NULL);
    chash_node_t *nodes = numbered_nodes(4, 1);
    char before[17], after[17], zone[4] = "....";
    int ids[4];
    CHECK(chash_set(ring, nodes, 4) == 0 && chash_fingerprint(ring, before) == 0 && chash_copy_zone(ring, 0, NULL, 0) == 0);
    for (int id = 0; id < 4; id++)
        CHECK(chash_set_zone(ring, id, id ? "a\0b" : "a\0c", 3) == 0);
    CHECK(chash_fingerprint(ring, after) == 0 && strcmp(before, after) == 0);
    CHECK(chash_copy_zone(ring, 0, zone, 2) == 3 && memcmp(zone, "a\0..", 4) == 0);
    CHECK(chash_add(ring, "node-0", 2) == 0 && chash_remove(ring, 1) == 0);
    for (int key = 0; key < 100; key++)
        CHECK(chash_get_across_zones(ring, (char *)&key, sizeof key, ids, 2) == 2 && (ids[0] == 0) != (ids[1] == 0));

    CHECK_FAILS(chash_set_zone(ring, 1, "a", 1), CHASH_ENOTMEMBER, "has left");
    CHECK_FAILS(chash_copy_zone(ring, 9, NULL, 0), CHASH_ENOTMEMBER, "no node");
    CHECK_FAILS(chash_set_zone(ring, 0, "a", SIZE_MAX), CHASH_ELIMIT, "limit");
    CHECK(chash_add(ring, "node-1", 1) == 1 && chash_copy_zone(ring, 1, NULL, 0) == 0 && chash_copy_zone(ring, 0, NULL, 0) == 3);
    CHECK(chash_set_zone(ring, 0, NULL, 0) == 0 && chash_copy_zone(ring, 0, NULL, 0) == 0);
    CHECK(chash_get_across_zones(ring, NULL, 0, ids, INT_MAX) == 4 && chash_get_across_zones(ring, "k", 1, NULL, 0) == 0);
    CHECK(chash_set(ring, NULL, 0) == 0 && chash_set(ring, nodes, 4) == 0 && chash_copy_zone(ring, 2, NULL, 0) == 0);
    chash_free(ring);
    free(nodes);
}

static void check_no_owner(chash_t *ring, int code, const char *words)
{
    int id;
    CHECK_FAILS(chash_get(ring, "k", 1), code, words);
    CHECK_FAILS(chash_get_n(ring, "k", 1, &id, 1), code, words);
    CHECK_FAILS(chash_get_across_zones(ring, "k", 1, &id, 1), code, words);
    CHECK_FAILS(chash_get_many(ring, (const char *[]){"k"}, (size_t[]){1}, 1, &id), code, words);
    CHECK_FAILS(chash_acquire(ring, "k", 1, 2, NULL, 0), code, words);
}

static void states_without_an_owner(const char *options)
{
    chash_t *ring = chash_new(options);
    check_no_owner(ring, CHASH_EEMPTY, "no nodes");
    CHECK(chash_add(ring, "drained", 0) == 0);
    check_no_owner(ring, CHASH_ENOPOINTS, "weight 0");
    CHECK(chash_add(ring, "a", 1) == 1 && chash_set_down(ring, 1, 1) == 0 && chash_set_down(ring, 1, 7) == 0);
    check_no_owner(ring, CHASH_EALLDOWN, "down");
    CHECK(chash_set_down(ring, 1, 0) == 0 && chash_get(ring, NULL, 0) == 1);
    CHECK(chash_set(ring, NULL, 0) == 0);
    check_no_owner(ring, CHASH_EEMPTY, "no nodes");
    chash_free(ring);
}

/* Each key has a block of its own size, so that a sanitizer sees any read past its end. */
static void lookups_agree(const char *layout)
{
    enum { KEYS = 130, NODES = 40 };
    char options[64], *keys[KEYS];
    size_t lengths[KEYS];
    int ids[KEYS], replicas[NODES], index;
    chash_node_t *nodes = numbered_nodes(NODES, 1);
    for (int tagged = 0; tagged < 2; tagged++) {
        sprintf(options, "layout=%s %s", layout, tagged ? "hash_tag={}" : "");
        chash_t *ring = chash_new(options);
        CHECK(chash_set(ring, nodes, NODES) == 0);
        for (int id = 0; id < NODES; id++)
            CHECK(chash_set_zone(ring, id, "zone", (size_t)id % 4) == 0);
        for (size_t i = 0; i < KEYS; i++) {
            keys[i] = malloc(lengths[i] = i);
            for (size_t at = 0; at < i; at++)
                keys[i][at] = "{a\xf0\x9f}\xe4\x80\xc3"[rand() % 8];
        }
        CHECK(chash_get_many(ring, (const char *const *)keys, lengths, KEYS, ids) == 0);
        for (size_t i = 0; i < KEYS; i++) {
            CHECK(chash_get(ring, keys[i], i) == ids[i]);
            CHECK(chash_get_n(ring, keys[i], i, replicas, INT_MAX) > 1 && replicas[0] == ids[i]);
            CHECK(chash_get_across_zones(ring, keys[i], i, replicas, 2 + (int)i % 39) > 1 && replicas[0] == ids[i]);
            CHECK(chash_locate(ring, keys[i], i, &index) == ids[i] && chash_point(ring, index, NULL) == ids[i]);
            free(keys[i]);
        }
        chash_free(ring);
    }
    free(nodes);
}

static void null_rings(void)
{
    int id;
    uint64_t hash;
    char hex[17];
    int results[] = {
        chash_add(NULL, "a", 1), chash_add_node(NULL, &(chash_node_t){"a", 1, 1}), chash_remove(NULL, 0),
        chash_set(NULL, NULL, 0), chash_set_down(NULL, 0, 1), chash_get(NULL, "k", 1),
        chash_get_n(NULL, "k", 1, &id, 1), chash_get_many(NULL, NULL, NULL, 0, NULL),
        chash_get_packed(NULL, NULL, NULL, 0, NULL), chash_acquire(NULL, "k", 1, 2, NULL, 0), chash_release(NULL, 0),
        chash_id(NULL, "a"), chash_find(NULL, "a", 1), chash_copy_name(NULL, 0, NULL, 0),
        chash_members(NULL, NULL, 0), chash_shares(NULL, NULL, 0), chash_fingerprint(NULL, hex),
        chash_hash(NULL, "k", 1, &hash), chash_points(NULL), chash_locate(NULL, "k", 1, &id), chash_point(NULL, 0, NULL),
        chash_set_zone(NULL, 0, "a", 1), chash_copy_zone(NULL, 0, NULL, 0), chash_get_across_zones(NULL, "k", 1, &id, 1),
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        CHECK_FAILS(results[i], CHASH_EINVAL, "NULL");
    CHECK(!chash_name(NULL, 0) && !chash_slot(NULL));
    chash_free(NULL);
}

static void bad_arguments(void)
{
    chash_t *ring = chash_new("");
    int id = chash_add(ring, "a", 1);
    size_t one = 1;
    uint64_t hash;
    double share;
    chash_member_t member;
    const char *key = "k", *no_key = NULL;
    int results[] = {
        chash_add(ring, NULL, 1), chash_add_node(ring, NULL), chash_add_node(ring, &(chash_node_t){NULL, 1, 1}),
        chash_set(ring, NULL, 1), chash_get(ring, NULL, 1), chash_get_n(ring, NULL, 1, &id, 1),
        chash_get_n(ring, key, 1, NULL, 1), chash_get_n(ring, key, 1, &id, INT_MIN),
        chash_get_many(ring, NULL, &one, 1, &id), chash_get_many(ring, &key, NULL, 1, &id),
        chash_get_many(ring, &key, &one, 1, NULL), chash_get_many(ring, &no_key, &one, 1, &id),
        chash_get_many(ring, &key, &one, SIZE_MAX, &id), chash_get_packed(ring, NULL, &one, 1, &id),
        chash_get_packed(ring, key, &one, SIZE_MAX, &id), chash_acquire(ring, NULL, 1, 2, NULL, 0),
        chash_acquire(ring, key, 1, 2, NULL, 1), chash_acquire(ring, key, 1, 2, &id, -1),
        chash_acquire(ring, key, 1, NAN, NULL, 0), chash_acquire(ring, key, 1, 0.99, NULL, 0),
        chash_acquire(ring, key, 1, INFINITY, NULL, 0), chash_release(ring, 0), chash_id(ring, NULL),
        chash_find(ring, NULL, 1), chash_copy_name(ring, 0, NULL, 1), chash_members(ring, NULL, 1),
        chash_members(ring, &member, -1), chash_shares(ring, NULL, 1), chash_shares(ring, &share, -1),
        chash_fingerprint(ring, NULL), chash_hash(ring, NULL, 1, &hash), chash_hash(ring, key, 1, NULL),
        chash_locate(ring, key, 1, NULL), chash_locate(ring, NULL, 1, &id), chash_point(ring, -1, NULL),
        chash_point(ring, 160, NULL), chash_set_zone(ring, 0, NULL, 1), chash_copy_zone(ring, 0, NULL, 1),
        chash_get_across_zones(ring, NULL, 1, &id, 1), chash_get_across_zones(ring, key, 1, NULL, 1),
        chash_get_across_zones(ring, key, 1, &id, -1),
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        CHECK(results[i] == CHASH_EINVAL);

    int bad_ids[] = {-1, 1, INT_MAX, INT_MIN};
    for (int i = 0; i < 4; i++) {
        CHECK(chash_remove(ring, bad_ids[i]) == CHASH_ENOTMEMBER && chash_set_down(ring, bad_ids[i], 1) == CHASH_ENOTMEMBER);
        CHECK(!chash_name(ring, bad_ids[i]) && chash_copy_name(ring, bad_ids[i], NULL, 0) == CHASH_ENOTMEMBER);
        CHECK(chash_release(ring, bad_ids[i]) == CHASH_EINVAL);
    }
    CHECK(chash_acquire(ring, key, 1, 1, bad_ids, 4) == 0 && chash_remove(ring, 0) == 0 && chash_release(ring, 0) == 0);
    CHECK(chash_add(ring, "a", 1) == 0 && chash_find(ring, "a", SIZE_MAX) == CHASH_ENOTMEMBER);
    CHECK(chash_get_n(ring, key, 1, NULL, 0) == 0 && chash_get_many(ring, NULL, NULL, 0, NULL) == 0);
    CHECK(chash_members(ring, NULL, 0) == 1 && chash_members(ring, &member, INT_MAX) == 1 && member.load == 0);
    CHECK(chash_shares(ring, NULL, 0) == 1 && chash_shares(ring, &share, INT_MAX) == 1 && share == 1);
    CHECK_FAILS(chash_new("layout=nginx points=1"), NULL, "it takes layout, hash_tag");
    CHECK(chash_slot("a") == chash_slot("a") && chash_slot("a") != chash_slot("") && !chash_slot("a")->ring);
    chash_free(ring);
}

static void limits(void)
{
    chash_t *ring = chash_new("points=1");
    chash_node_t *nodes = numbered_nodes(100001, 1);
    CHECK_FAILS(chash_set(ring, nodes, 100001), CHASH_ELIMIT, "100000");
    CHECK_FAILS(chash_set(ring, nodes, SIZE_MAX), CHASH_ELIMIT, "100000");
    CHECK(chash_set(ring, nodes, 100000) == 0);
    CHECK_FAILS(chash_add(ring, "one more", 1), CHASH_ELIMIT, "100000");
    CHECK(chash_set(ring, NULL, 0) == 0);

    char name[1025] = "long";
    CHECK(chash_add_node(ring, &(chash_node_t){name, 1024, 1000000}) >= 0);
    CHECK_FAILS(chash_add_node(ring, &(chash_node_t){name, 1025, 1}), CHASH_ELIMIT, "1024");
    CHECK_FAILS(chash_add_node(ring, &(chash_node_t){name, SIZE_MAX, 1}), CHASH_ELIMIT, "1024");
    CHECK_FAILS(chash_add(ring, "a", 1000001), CHASH_ELIMIT, "1000000");
    CHECK_FAILS(chash_add(ring, "a", UINT32_MAX), CHASH_ELIMIT, "1000000");

    for (int i = 0; i < 512; i++)
        nodes[i].weight = 1 << 19;
    CHECK(chash_set(ring, nodes, 32) == 0 && chash_points(ring) == 1 << 24);
    CHECK_FAILS(chash_add(ring, "one more", 1), CHASH_ELIMIT, "16777216");
    chash_free(ring);
    CHECK_FAILS(chash_new("points=16777217"), NULL, "16777216");

    ring = chash_new("layout=slots slots=1024");
    CHECK(chash_set(ring, nodes, 512) == 0);
    CHECK_FAILS(chash_add(ring, "one more", 1), CHASH_ELIMIT, "268435456");
    chash_free(ring);
    free(nodes);
}

/* The arguments are the layouts. */
int main(int argc, char **argv)
{
#ifndef __SANITIZE_ADDRESS__ /* which needs terabytes of address space */
    CHECK(set_limit(RLIMIT_AS, (rlim_t)3 << 30) == 0);
#endif
    CHECK(argc > 1 && strcmp(chash_error(), "") == 0);
    null_rings();
    ids_and_names();
    unnamed_shards();
    zones();
    states_without_an_owner("layout=ring");
    states_without_an_owner("layout=slots");
    states_without_an_owner("layout=rendezvous");
    for (int i = 1; i < argc; i++)
        lookups_agree(argv[i]);
    bad_arguments();
    limits();
    return 0;
}
