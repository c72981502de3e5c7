/* Makes and frees rings, and swaps in the tables that Go builds. */
#include <stdlib.h>

#include "hashes.h"
#include "locks.h"
#include "runtime.h"
#include "thread.h"

static void free_snapshot(struct snapshot *snapshot)
{
    block_free(snapshot->table, snapshot->table->size);
    free(snapshot);
}

static int find_member(const chash_t *ring, const struct table *table, uint32_t node)
{
    const struct table_member *member = table_member(table, node);
    return names_find(&ring->names, table_part(table, member->name_at), member->name_length);
}

static bool reserve_names(chash_t *ring, const struct table *table, const int32_t *origins)
{
    size_t count = 0, bytes = 0;
    for (uint32_t node = 0; node < table->node_count; node++) {
        if (origins[node] < 0 && find_member(ring, table, node) < 0) {
            count++;
            bytes += table_member(table, node)->name_length;
        }
    }
    return names_reserve(&ring->names, count, bytes);
}

/* Gives each node its old id and mark, or else its name's id, or else the next id. */
static void fill_snapshot(chash_t *ring, struct snapshot *next, const struct snapshot *old, const int32_t *origins)
{
    const struct table *table = next->table;
    int live = 0;
    for (uint32_t node = 0; old && node < old->table->node_count; node++)
        names_at(&ring->names, id_of(old, node))->node = -1;
    for (uint32_t node = 0; node < table->node_count; node++) {
        const struct table_member *member = table_member(table, node);
        bool stays = origins[node] >= 0;
        int answer = stays ? answer_of(old, (uint32_t)origins[node]) : find_member(ring, table, node);
        if (!stays && answer < 0)
            answer = names_add(&ring->names, table_part(table, member->name_at), member->name_length);
        atomic_init(&next->answers[node], answer);
        names_at(&ring->names, id_of(next, node))->node = (int)node;
        if (answer >= 0 && member->owned) {
            live++;
            next->live_weight += load_weight(member);
        }
    }
    atomic_init(&next->answers[table->node_count], -1);
    atomic_init(&next->live, live);
}

static int install(chash_t *ring, struct table *table, const int32_t *origins)
{
    struct snapshot *old = ring->current;
    struct snapshot *next = calloc(1, sizeof *next + (table->node_count + 1) * sizeof *next->answers);
    lock_state();
    bool has_room = next && reserve_names(ring, table, origins);
    if (has_room) {
        next->table = table;
        next->byte_slots = table->slot_width == 1 ? table_slot(table, 0) : NULL;
        next->slot_shift = table->slot_shift - 32;
        next->is_usual = next->byte_slots && hashes_by_default(table);
        fill_snapshot(ring, next, old, origins);
        atomic_store(&ring->current, next);
    }
    unlock_state();
    if (!has_room) {
        free(next);
        block_free(table, table->size);
        return fail(CHASH_ENOMEM, "out of memory: cannot allocate the nodes' ids");
    }
    if (old) {
        await_readers(old);
        free_snapshot(old);
    }
    return 0;
}

/* Runs a job and installs its table. The caller holds the change lock. */
static int apply(chash_t *ring, struct job *job)
{
    const struct snapshot *old = ring->current;
    if (old) {
        job->old = old->table;
        job->old_size = old->table->size;
    }
    int result = runtime_run(job);
    struct table *table = job->table;
    if (result < 0 || !table)
        return result;
    size_t origins_size = table->node_count * sizeof *job->origins;
    result = install(ring, table, job->origins);
    block_free(job->origins, origins_size);
    return result;
}

static int apply_locked(chash_t *ring, struct job *job)
{
    lock_changes();
    int result = apply(ring, job);
    unlock_changes();
    return result;
}

chash_t *chash_new(const char *options)
{
    chash_t *ring = aligned_alloc(_Alignof(chash_t), sizeof *ring);
    if (!ring) {
        fail(CHASH_ENOMEM, "out of memory: cannot allocate a ring");
        return NULL;
    }
    memset(ring, 0, sizeof *ring);
    struct job job = {.kind = JOB_NEW, .options = options, .options_len = options ? strlen(options) : 0};
    if (apply_locked(ring, &job) < 0) {
        free(ring);
        return NULL;
    }
    return ring;
}

void chash_free(chash_t *ring)
{
    if (!ring)
        return;
    free_snapshot(ring->current);
    names_free(&ring->names);
    free(ring);
}

int chash_add(chash_t *ring, const char *name, uint32_t weight)
{
    if (!ring || !name)
        return fail_argument("the ring or the name is NULL");
    return chash_add_node(ring, &(chash_node_t){name, strlen(name), weight});
}

int chash_add_node(chash_t *ring, const chash_node_t *node)
{
    if (!ring || !node)
        return fail_argument("the ring or the node is NULL");
    lock_changes();
    int result = apply(ring, &(struct job){.kind = JOB_ADD, .nodes = node, .count = 1});
    if (result == 0) /* an unnamed shard always has the newest id */
        result = node->name_len ? names_find(&ring->names, node->name, node->name_len) : ring->names.count - 1;
    unlock_changes();
    return result;
}

int chash_remove(chash_t *ring, int id)
{
    if (!ring)
        return fail_argument("the ring is NULL");
    lock_changes();
    int result = node_of(ring, id);
    if (result >= 0)
        result = apply(ring, &(struct job){.kind = JOB_REMOVE, .node = result});
    unlock_changes();
    return result;
}

int chash_set(chash_t *ring, const chash_node_t *nodes, size_t count)
{
    if (!ring || (!nodes && count))
        return fail_argument("the ring or the list is NULL");
    return apply_locked(ring, &(struct job){.kind = JOB_SET, .nodes = nodes, .count = count});
}
