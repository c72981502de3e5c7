/* Usage: lookups KEYS NODES ROUNDS */
#include "common.h"

#include <libmemcached/memcached.h>

#include "hashes.h"

enum { BATCH = 256, MOST_MEMCACHED_SERVERS = 100 };

static struct keys keys;
static volatile long sink;

/* A call, as chash_get is, but with no PLT in the way. */
__attribute__((noipa)) static uint64_t hash_alone(const char *key, size_t length)
{
    return murmur64b((const uint8_t *)key, length);
}

static long run_hash(void *unused)
{
    uint64_t sum = (uintptr_t)unused;
    for (int i = 0; i < KEYS; i++)
        sum += hash_alone(keys.text[i], keys.length[i]);
    return (long)sum;
}

static long run_get(void *ring)
{
    return look_up_all(ring, &keys);
}

static long run_batches(void *ring)
{
    long sum = 0;
    int ids[BATCH];
    for (int at = 0; at < KEYS; at += BATCH) {
        require(chash_get_many(ring, keys.text + at, keys.length + at, BATCH, ids) == 0);
        for (int i = 0; i < BATCH; i++)
            sum += ids[i];
    }
    return sum;
}

/* Each lookup waits for the one before, as a request's only lookup would. */
static long run_chained(void *ring)
{
    int id = 0;
    for (int i = 0; i < KEYS; i++)
        id = chash_get(ring, keys.text[i] + (id >> 30), keys.length[i]);
    return id;
}

static long run_libmemcached(void *client)
{
    long sum = 0;
    for (int i = 0; i < KEYS; i++)
        sum += memcached_generate_hash(client, keys.text[i], keys.length[i]);
    return sum;
}

static memcached_st *new_client(const chash_node_t *nodes, int count)
{
    memcached_st *client = memcached_create(NULL);
    memcached_behavior_set(client, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    for (int i = 0; i < count; i++)
        require(memcached_server_add(client, strndup(nodes[i].name, strcspn(nodes[i].name, ":")), 11211) == 0);
    return client;
}

static void measure(const char *row, long (*run)(void *), void *subject)
{
    sink += run(subject); /* warms the caches */
    double start = nanoseconds();
    sink += run(subject);
    printf("%s\t%f\n", row, (nanoseconds() - start) / KEYS);
}

int main(int argc, char **argv)
{
    require(argc == 4);
    read_keys(&keys, argv[1]);
    int count = atoi(argv[2]);
    chash_node_t *nodes = servers(count);
    chash_t *ring = build("", nodes, count), *slots = build("layout=slots", nodes, count);
    chash_t *nginx = build("layout=nginx", nodes, count), *ketama = build("layout=ketama", nodes, count);
    memcached_st *client = count <= MOST_MEMCACHED_SERVERS ? new_client(nodes, count) : NULL;
    require(!client || run_libmemcached(client) == run_get(ketama));

    for (int round = atoi(argv[3]); round > 0; round--) {
        measure("the hash alone", run_hash, NULL);
        measure("`ring`", run_get, ring);
        measure("`ring`, batched", run_batches, ring);
        measure("`ring`, each waiting for the last", run_chained, ring);
        measure("`slots`", run_get, slots);
        measure("`nginx`", run_get, nginx);
        measure("`ketama`", run_get, ketama);
        if (client)
            measure("libmemcached", run_libmemcached, client);
    }
    return 0;
}
