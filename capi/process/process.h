/* Answers jobs by a helper process, chash-builder. docs/hosts.md has the reasons. */
#ifndef PROCESS_H
#define PROCESS_H

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "job.h"

/* Every failure of this build's own says what is left. */
#define fail_to_build(format, ...) fail(CHASH_ERUNTIME, format ". Lookups still work", __VA_ARGS__)

/* program.c */

/* chash-builder, as it was when the library found it. */
struct program {
    const char *path;
    const void *bytes;
    struct stat file;
};

/* Returns NULL after failing. */
const struct program *find_program(void);
bool is_still_on_disk(const struct program *program);

/* Makes find_program look again. */
void forget_program(void);

/* scratch.c */

extern bool keeper_shares_memory;

struct scratch {
    char *bytes; /* NULL if there was no memory */
    size_t size;
};
struct scratch map_scratch(size_t size);
void unmap_scratch(struct scratch scratch);

/* helper.c */

enum { REQUEST_PIECES = 5, TRY_THE_COPY = 1 };

struct reply_bytes {
    struct scratch room;
    size_t size;
};

/* Runs the program to its end on a request, from its path or from a copy of its bytes. Returns 0, or
 * fails, or else the path could not be run. In each case the caller unmaps the reply's room. */
int run_helper(const struct program *program, bool from_copy, const struct iovec *request, struct reply_bytes *reply);

/* answer.c */

/* Whether a job's table and origins are sound, and hold the list that the job asked for. */
bool answers_job(const struct job *job, size_t table_size, size_t origin_count);

/* blanks.c */

/* A ring with no nodes follows from its options, so the last few are kept. */
bool recall_blank(struct job *job);
void remember_blank(const struct job *job);

#endif
