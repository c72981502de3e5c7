#define FFI_SCOPE "libchash"
#define FFI_LIB "libchash.so.0"

/* For ffi.preload, with which PHP parses these once and not in every request. They are src/Library.php's. */

typedef void chash_t;
typedef struct { chash_t *ring; char note[64]; } chash_slot_t;
typedef struct { const char *name; size_t name_len; uint32_t weight; } chash_node_t;
typedef struct { int id; uint32_t weight; int down; int load; } chash_member_t;

chash_slot_t *chash_slot(const char *name);
int chash_get(const chash_t *ring, const char *key, size_t key_len);
int chash_copy_name(const chash_t *ring, int id, char *name, size_t capacity);
chash_t *chash_new(const char *options);
void chash_free(chash_t *ring);
const char *chash_error(void);
int chash_add_node(chash_t *ring, const chash_node_t *node);
int chash_remove(chash_t *ring, int id);
int chash_set(chash_t *ring, const chash_node_t *nodes, size_t count);
int chash_set_down(chash_t *ring, int id, int down);
int chash_get_n(const chash_t *ring, const char *key, size_t key_len, int *ids, int n);
int chash_get_packed(const chash_t *ring, const char *keys, const size_t *key_lens, size_t count, int *ids);
int chash_find(const chash_t *ring, const char *name, size_t name_len);
int chash_members(const chash_t *ring, chash_member_t *members, int capacity);
int chash_shares(const chash_t *ring, double *shares, int capacity);
int chash_fingerprint(const chash_t *ring, char *hex);
int chash_set_zone(chash_t *ring, int id, const char *zone, size_t zone_len);
int chash_copy_zone(const chash_t *ring, int id, char *zone, size_t capacity);
int chash_get_across_zones(const chash_t *ring, const char *key, size_t key_len, int *ids, int n);
