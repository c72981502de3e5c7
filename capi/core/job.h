/* How the core asks for a table, and what it offers to whoever answers. No job depends on another. */
#ifndef JOB_H
#define JOB_H

#include "chash.h"

enum { MESSAGE_SIZE = 512 };

/* Package ring refuses a name that is over its limit, and needs no more than this to do so. */
enum { NAME_BYTES_TO_READ = 1024 + 1 };

enum job_kind { JOB_NEW, JOB_SET, JOB_ADD, JOB_REMOVE, JOB_SHARES };

struct job {
    enum job_kind kind;
    const char *options; /* new */
    size_t options_len;
    void *old; /* the table that all other jobs start from */
    size_t old_size;
    const struct names *names;   /* of its ring, which stay as they are while the job runs */
    const chash_node_t *nodes;   /* set, add */
    size_t count, claimed_count; /* A list that claims to be over the limit has none to read. */
    int node;                    /* remove: its place in the list */
    const uint8_t *down;         /* shares: a mark for each node */
    double *shares;
    size_t down_count, share_count;

    int status;       /* 0, or a CHASH_E value with a message */
    void *table;      /* the new table, or NULL if nothing changed */
    int32_t *origins; /* a block with each node's place in the old table, or -1 */
    char message[MESSAGE_SIZE];
};

/* Does a job, and returns 0, or fails. The core holds the change lock. Each build defines this. */
int run_job(struct job *job);

/* Records the calling thread's message, and returns code. */
int fail(int code, const char *format, ...) __attribute__((cold, format(printf, 2, 3)));

/* Returns a number above 0, which is greater in a forked child than it was in the parent. */
unsigned process_generation(void);

/* Returns zeroed memory at a multiple of 64, or NULL. Large blocks go straight back to the system
 * when freed. */
void *block_alloc(size_t size);
void block_free(void *block, size_t size);

#endif
