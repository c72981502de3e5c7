/* Usage: kernels [LONGEST KEY]
 * Prints a checksum of the answers for each layout and length of key. Every kernel must print the
 * same. The keys lie at every alignment, against unmapped pages on both sides, and in blocks of just
 * their size, which AddressSanitizer guards. */
#include "check.h"

#include <sys/mman.h>

enum { ALIGNMENTS = 64, KEYS = 2 * ALIGNMENTS + 1, NODES = 300 };

static const char *keys[KEYS];
static size_t lengths[KEYS];

static uint64_t add_to(uint64_t sum, uint64_t value)
{
    return (sum + value) * 0x9E3779B97F4A7C15u + (sum >> 32);
}

static uint64_t sum_answers(const chash_t *ring)
{
    uint64_t sum = 0, hash;
    int ids[KEYS], replicas[3];
    CHECK(chash_get_many(ring, keys, lengths, KEYS, ids) == 0);
    for (int i = 0; i < KEYS; i++) {
        CHECK(chash_hash(ring, keys[i], lengths[i], &hash) == 0);
        CHECK(ids[i] >= 0 && ids[i] == chash_get(ring, keys[i], lengths[i]));
        CHECK(chash_get_n(ring, keys[i], lengths[i], replicas, 3) == 3 && replicas[0] == ids[i]);
        sum = add_to(add_to(sum, hash), (uint64_t)((ids[i] * NODES + replicas[1]) * NODES + replicas[2]));
    }
    return sum;
}

/* With a spread, the other keys of a batch are shorter by up to that much. */
static uint64_t sum_for_length(const chash_t *ring, const char *page, size_t size, size_t length, size_t spread)
{
    for (size_t i = 0; i < KEYS - 1; i++) {
        lengths[i] = length - i * 7 % (spread + 1);
        keys[i] = i % 2 ? page + i / 2 : page + size - i / 2 - lengths[i];
    }
    char *exact = memcpy(malloc(length + !length), page + length, length);
    keys[KEYS - 1] = exact, lengths[KEYS - 1] = length;
    uint64_t sum = sum_answers(ring);
    free(exact);
    return sum;
}

static chash_t *large_ring(const char *options)
{
    static char names[NODES][8];
    chash_node_t nodes[NODES];
    for (int i = 0; i < NODES; i++)
        nodes[i] = (chash_node_t){names[i], (size_t)sprintf(names[i], "n%d", i), 1};
    chash_t *ring = chash_new(options);
    CHECK(ring && chash_set(ring, nodes, NODES) == 0 && chash_set_down(ring, 7, 1) == 0);
    return ring;
}

int main(int argc, char **argv)
{
    static const char *const options[] = {"", "hash_tag={}", "layout=slots", "layout=nginx", "layout=ketama",
                                          "layout=dalli", "layout=php-memcache", "layout=rendezvous"};
    size_t size = (size_t)sysconf(_SC_PAGESIZE), longest = argc > 1 ? (size_t)atoi(argv[1]) : 300;
    char *page = (char *)mmap(NULL, 3 * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + size;
    CHECK(mprotect(page, size, PROT_READ | PROT_WRITE) == 0);
    for (uint64_t at = 0, noise = 1; at < size; at++)
        page[at] = (char)((noise = add_to(noise, at)) >> 56);

    for (size_t layout = 0; layout < sizeof options / sizeof *options; layout++) {
        chash_t *ring = large_ring(options[layout]);
        for (size_t length = 0; length <= longest; length++)
            printf("%s, %zu bytes: %016llx\n", options[layout], length,
                   (unsigned long long)add_to(sum_for_length(ring, page, size, length, 0),
                                              sum_for_length(ring, page, size, length, length)));
        printf("%s, too long for lanes: %016llx\n", options[layout], (unsigned long long)sum_for_length(ring, page, size, 600, 600));
        chash_free(ring);
    }
    return 0;
}
