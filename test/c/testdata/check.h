/* What the C tests share. A test prints nothing unless it fails, so any output is the library's. */
#ifndef CHECK_H
#define CHECK_H

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "chash.h"

#ifndef LAST_ERROR
#define LAST_ERROR chash_error()
#endif

/* Whether the library is the portable build. */
#ifndef PORTABLE
#define PORTABLE 0
#endif

/* Its changes are slower, so it makes fewer. */
#define ROUNDS(count) (PORTABLE ? (count) / 5 : (count))

#define CHECK(condition)                                                                         \
    do {                                                                                         \
        if (!(condition)) {                                                                      \
            fprintf(stderr, "%s:%d: %s (last error: %s)\n", __FILE__, __LINE__, #condition, LAST_ERROR); \
            _exit(1);                                                                            \
        }                                                                                        \
    } while (0)

#define CHECK_FAILS(call, code, words) CHECK((call) == (code) && strstr(chash_error(), words))

/* Runs a statement in a child, which must end well and within a minute. */
#define IN_CHILD_OF(forking, statement)                               \
    do {                                                              \
        int status;                                                   \
        pid_t child = (forking);                                      \
        if (child == 0) {                                             \
            alarm(60);                                                \
            statement;                                                \
            _exit(0);                                                 \
        }                                                             \
        CHECK(waitpid(child, &status, 0) == child && status == 0);    \
    } while (0)

#define IN_CHILD(statement) IN_CHILD_OF(fork(), statement)

/* Reads a figure such as "VmRSS:" from this process's status. */
static inline long status_figure(const char *field)
{
    char line[256];
    long figure = -1;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status))
        if (strncmp(line, field, strlen(field)) == 0)
            figure = atol(line + strlen(field));
    fclose(status);
    return figure;
}

static inline int count_descriptors(void)
{
    int count = 0;
    for (int fd = 0; fd < 256; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static inline int add_filter(struct sock_filter *rules, unsigned short count)
{
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){count, rules});
}

/* Makes one system call fail in this process, as a sandbox would. Returns 0 on success. */
static inline int deny_syscall(unsigned number, unsigned error)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    return add_filter(rules, sizeof rules / sizeof *rules);
}

/* Makes madvise answer MADV_WIPEONFORK with an errno, or with 0, and do nothing. Returns 0 on success. */
static inline int ignore_wipe_on_fork(unsigned error)
{
    enum { WIPE_ON_FORK = 18 };
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, WIPE_ON_FORK, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    return add_filter(rules, sizeof rules / sizeof *rules);
}

/* Sets a soft limit, so that it can be lifted again. */
static inline int set_limit(int resource, rlim_t value)
{
    struct rlimit limit;
    getrlimit(resource, &limit);
    limit.rlim_cur = value < limit.rlim_max ? value : limit.rlim_max;
    return setrlimit(resource, &limit);
}

/* Returns nodes named node-0, node-1 and so on, in one block that the caller frees. */
static inline chash_node_t *numbered_nodes(size_t count, uint32_t weight)
{
    chash_node_t *nodes = malloc(count * (sizeof *nodes + 16));
    char *name = (char *)(nodes + count);
    for (size_t i = 0; i < count; i++, name += 16)
        nodes[i] = (chash_node_t){name, (size_t)sprintf(name, "node-%u", (unsigned)i), weight};
    return nodes;
}

#endif
