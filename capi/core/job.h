/* What C asks of Go, and the C that Go calls. Go keeps no state between jobs. */
#ifndef JOB_H
#define JOB_H

#include <stdbool.h>

#include "chash.h"

enum { MESSAGE_SIZE = 512 };

enum job_kind { JOB_NEW, JOB_SET, JOB_ADD, JOB_REMOVE, JOB_SHARES };

struct job {
    enum job_kind kind;
    const char *options; /* new */
    size_t options_len;
    void *old; /* the table that all other jobs start from */
    size_t old_size;
    const chash_node_t *nodes; /* set, add */
    size_t count;              /* of nodes, or of shares */
    int node;                  /* remove: its place in the list */
    const uint8_t *down;       /* shares: a mark for each node */
    double *shares;

    int status;       /* 0, or a CHASH_E value with a message */
    void *table;      /* the new table, or NULL if nothing changed */
    int32_t *origins; /* a block with each node's place in the old table, or -1 */
    char message[MESSAGE_SIZE];
};

/* Hands back the last job, and waits for the next. */
struct job *exchange_job(void);

/* Go ends the process when it cannot map memory, so C asks first, and leaves it this much for its
 * bookkeeping and a new thread. */
enum { GO_HEADROOM = 4 << 20 };
bool can_map(size_t size, bool writable);

/* Returns zeroed memory, or NULL. Large blocks go straight back to the system when freed. */
void *block_alloc(size_t size);
void block_free(void *block, size_t size);

#endif
