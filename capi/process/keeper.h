/* The keeper: a child of the host's that starts chash-builder, watches it and reaps it. */
#ifndef KEEPER_H
#define KEEPER_H

#include "process.h"

enum { SILENT_SECONDS = 5, MOST_SECONDS = 300, STACK_SIZE = 32 << 10 };

enum ending { KEEPER_KILLED, STEP_FAILED, EXEC_FAILED, BUILDER_ENDED, BUILDER_SILENT, BUILDER_ENDLESS };

/* It lies in a shared mapping, since Valgrind turns a clone that shares memory into a fork. */
struct errand {
    const struct program *program;
    bool from_copy; /* of the program's bytes, in place of its path */
    int file;
    const struct iovec *pieces;
    int piece_count;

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

#endif
