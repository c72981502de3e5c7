/* The ABI of release 0.1.0. A declaration that differs from today's header does not compile, and a
 * function that the library lacks does not link. */
#include <stdio.h>

#include "chash.h"

chash_t *chash_new(const char *options);
void chash_free(chash_t *ring);
const char *chash_error(void);
const char *chash_version(void);
int chash_add(chash_t *ring, const char *name, uint32_t weight);
int chash_add_node(chash_t *ring, const chash_node_t *node);
int chash_remove(chash_t *ring, int id);
int chash_set(chash_t *ring, const chash_node_t *nodes, size_t count);
int chash_set_down(chash_t *ring, int id, int down);
int chash_get(const chash_t *ring, const char *key, size_t key_len);
int chash_get_n(const chash_t *ring, const char *key, size_t key_len, int *ids, int n);
int chash_get_many(const chash_t *ring, const char *const *keys, const size_t *key_lens, size_t count, int *ids);
int chash_get_packed(const chash_t *ring, const char *keys, const size_t *key_lens, size_t count, int *ids);
int chash_acquire(chash_t *ring, const char *key, size_t key_len, double factor, const int *skip, int skip_count);
int chash_release(chash_t *ring, int id);
int chash_id(const chash_t *ring, const char *name);
int chash_find(const chash_t *ring, const char *name, size_t name_len);
const char *chash_name(const chash_t *ring, int id);
int chash_copy_name(const chash_t *ring, int id, char *name, size_t capacity);
int chash_members(const chash_t *ring, chash_member_t *members, int capacity);
int chash_shares(const chash_t *ring, double *shares, int capacity);
int chash_fingerprint(const chash_t *ring, char *hex);
int chash_hash(const chash_t *ring, const char *key, size_t key_len, uint64_t *hash);
int chash_points(const chash_t *ring);
int chash_locate(const chash_t *ring, const char *key, size_t key_len, int *index);
int chash_point(const chash_t *ring, int index, uint64_t *hash);
chash_slot_t *chash_slot(const char *name);

#define AT(type, field, offset) (offsetof(type, field) == (offset))

_Static_assert(sizeof(chash_node_t) == 24 && AT(chash_node_t, name, 0) && AT(chash_node_t, name_len, 8) &&
               AT(chash_node_t, weight, 16), "chash_node_t");
_Static_assert(sizeof(chash_member_t) == 16 && AT(chash_member_t, id, 0) && AT(chash_member_t, weight, 4) &&
               AT(chash_member_t, down, 8) && AT(chash_member_t, load, 12), "chash_member_t");
_Static_assert(sizeof(chash_slot_t) == 72 && AT(chash_slot_t, ring, 0) && AT(chash_slot_t, note, 8), "chash_slot_t");
_Static_assert(CHASH_EEMPTY == -1 && CHASH_ENOPOINTS == -2 && CHASH_EALLDOWN == -3 && CHASH_EINVAL == -4 &&
               CHASH_ELIMIT == -5 && CHASH_ENOTMEMBER == -6 && CHASH_ENOMEM == -7 && CHASH_ERUNTIME == -8, "the errors");

int main(void)
{
    static void *volatile functions[] = {
        chash_new, chash_free, chash_error, chash_version, chash_add, chash_add_node, chash_remove, chash_set,
        chash_set_down, chash_get, chash_get_n, chash_get_many, chash_get_packed, chash_acquire, chash_release,
        chash_id, chash_find, chash_name, chash_copy_name, chash_members, chash_shares, chash_fingerprint,
        chash_hash, chash_points, chash_locate, chash_point, chash_slot,
    };
    int found = 0;
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++)
        found += functions[i] != NULL;
    printf("%d functions\n", found);
    return 0;
}
