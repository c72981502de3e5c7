/* Lookups in a table of draws, which has no circle: a key's walk is the nodes by falling score. */
#ifndef RENDEZVOUS_H
#define RENDEZVOUS_H

#include "handle.h"

getter get_by_score;

/* The keys have lost all but their hashed parts. Returns 0, or fails. */
int get_batch_by_score(const struct snapshot *snapshot, const struct batch *batch, int *ids);

/* A node's highest draw for one key. */
struct standing {
    uint64_t score;
    uint32_t point, node;
};

enum { MOST_LEADERS = 64 };

/* The walk. Each pass over the draws finds the next few live nodes, and more than the pass before,
 * so a short walk is one pass and none allocates. */
struct ranking {
    const struct snapshot *snapshot;
    uint64_t shifted_key;
    uint32_t given, count; /* of the leaders */
    uint32_t wanted;       /* from the next pass; 0 after the last */
    struct standing leaders[MOST_LEADERS];
};

/* expected is a guess at the length of the walk. */
void start_ranking(struct ranking *ranking, const struct snapshot *snapshot, uint64_t position, uint32_t expected);

/* Returns the next node, or -1 after the last. */
int next_in_ranking(struct ranking *ranking);

#endif
