/* The keeper: a child of the host's that starts chash-builder, watches it and reaps it. */
#ifndef KEEPER_H
#define KEEPER_H

#include "process.h"

enum { SILENT_SECONDS = 5, MOST_SECONDS = 300, STACK_SIZE = 32 << 10 };

/* A reply's room starts as this, and grows by multiples of it, which are whole pages on any system. */
enum { ROOM_UNIT = 64 << 10 };

enum ending { KEEPER_KILLED, STEP_FAILED, EXEC_FAILED, BUILDER_ENDED, BUILDER_SILENT, BUILDER_ENDLESS };

/* The keeper's descriptors, in the order in which it opens them once it has closed the host's. */
enum { BUILDERS_JOB, KEEPERS_JOB, BUILDERS_ERRORS, KEEPERS_ERRORS, PROGRAM_COPY };

/* It lies in scratch memory. */
struct errand {
    const struct program *program;
    bool from_copy; /* of the program's bytes, in place of its path */
    bool may_enlarge_reply;
    struct iovec request[REQUEST_PIECES]; /* what is yet to be sent */

    struct reply_bytes reply;
    enum ending ending;
    const char *step; /* that failed */
    int error;
    int status;      /* as wait gives it */
    char words[200]; /* the start of what the builder printed */

    _Alignas(64) char keepers_stack[STACK_SIZE], builders_stack[STACK_SIZE];
};

/* The keeper's whole life. It runs in the host's memory with every signal blocked, so it may take
 * no lock and allocate nothing. */
int keep(void *errand);

/* Passes the request and the reply until the builder closes its standard error, or stalls. */
enum ending relay(struct errand *errand);

#endif
