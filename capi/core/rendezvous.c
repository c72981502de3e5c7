#include "rendezvous.h"

#include "draws.h"
#include "kernels/kernel.h"
#include "keys.h"
#include "thread.h"

uint32_t highest_draw(const struct table *table, uint64_t shifted_key)
{
    const uint64_t *draws = table_draws(table);
    uint64_t highest = 0;
    uint32_t winner = 0;
    for (uint32_t point = 0; point < table->points; point++) {
        uint64_t score = score_of(draws[point], shifted_key);
        winner = score > highest ? point : winner;
        highest = score > highest ? score : highest;
    }
    return winner;
}

static inline int owner_by_score(const struct snapshot *snapshot, uint64_t position)
{
    const struct table *table = snapshot->table;
    int id = table->points ? answer_of(snapshot, table_slot_owner(table, kernel->highest_draw(table, shifted(position)))) : -1;
    return __builtin_expect(id >= 0, 1) ? id : walk_to_owner(snapshot, position);
}

int get_by_score(const struct snapshot *snapshot, const uint8_t *key, size_t length, struct thread *thread)
{
    return end_reading(thread, owner_by_score(snapshot, key_position(snapshot, key, length)));
}

int get_batch_by_score(const struct snapshot *snapshot, const struct batch *batch, int *ids)
{
    /* Hashing comes first, so that its mispredicted branches do not hold up the scoring. */
    uint64_t positions[BATCH];
    for (size_t i = 0; i < batch->count; i++)
        positions[i] = snapshot->hash->position(batch->keys[i], batch->lengths[i]);
    for (size_t i = 0; i < batch->count; i++)
        if ((ids[i] = owner_by_score(snapshot, positions[i])) < 0)
            return ids[i];
    return 0;
}

static bool is_ahead(struct standing a, struct standing b)
{
    return a.score > b.score || (a.score == b.score && a.point < b.point);
}

static struct standing standing_of(const struct ranking *ranking, uint32_t node, const uint32_t *points, uint32_t count)
{
    const uint64_t *draws = table_draws(ranking->snapshot->table);
    struct standing best = {score_of(draws[points[0]], ranking->shifted_key), points[0], node};
    for (uint32_t i = 1; i < count; i++) {
        uint64_t score = score_of(draws[points[i]], ranking->shifted_key);
        best.point = score > best.score ? points[i] : best.point;
        best.score = score > best.score ? score : best.score;
    }
    return best;
}

/* Replaces the leaders with those that come next. Returns how many there are. */
static uint32_t find_leaders(struct ranking *ranking)
{
    const struct table *table = ranking->snapshot->table;
    const uint32_t *points = table_draws_by_node(table), wanted = ranking->wanted;
    struct standing *leaders = ranking->leaders;
    bool is_first_pass = ranking->count == 0;
    struct standing last_given = is_first_pass ? (struct standing){0} : leaders[ranking->count - 1];
    uint32_t count = 0;
    for (uint32_t node = 0, owned; node < table->node_count; node++, points += owned) {
        if (!(owned = table_member(table, node)->owned))
            continue;
        struct standing standing = standing_of(ranking, node, points, owned);
        if ((count == wanted && !is_ahead(standing, leaders[count - 1])) ||
            !(is_first_pass || is_ahead(last_given, standing)) || answer_of(ranking->snapshot, node) < 0)
            continue;
        uint32_t place = count < wanted ? count++ : count - 1;
        for (; place > 0 && is_ahead(standing, leaders[place - 1]); place--)
            leaders[place] = leaders[place - 1];
        leaders[place] = standing;
    }
    return count;
}

/* The kernel finds a single leader much faster, though that one may be down. */
static uint32_t find_winner(struct ranking *ranking)
{
    const struct table *table = ranking->snapshot->table;
    uint32_t point = kernel->highest_draw(table, ranking->shifted_key);
    ranking->leaders[0] = (struct standing){score_of(table_draws(table)[point], ranking->shifted_key), point, table_slot_owner(table, point)};
    return 1;
}

static void want(struct ranking *ranking, uint32_t count)
{
    ranking->wanted = count < MOST_LEADERS ? count : MOST_LEADERS;
}

void start_ranking(struct ranking *ranking, const struct snapshot *snapshot, uint64_t position, uint32_t expected)
{
    ranking->snapshot = snapshot;
    ranking->shifted_key = shifted(position);
    ranking->given = ranking->count = 0;
    want(ranking, snapshot->table->points ? expected : 0);
}

int next_in_ranking(struct ranking *ranking)
{
    if (ranking->given == ranking->count && ranking->wanted) {
        ranking->count = ranking->wanted == 1 ? find_winner(ranking) : find_leaders(ranking);
        ranking->given = 0;
        want(ranking, ranking->count == ranking->wanted ? 4 * ranking->wanted : 0);
    }
    return ranking->given < ranking->count ? (int)ranking->leaders[ranking->given++].node : -1;
}
