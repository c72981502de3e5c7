#define _GNU_SOURCE
#include "keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifndef SYS_close_range
#define SYS_close_range 436
#endif

/* The descriptors that the keeper opens once it has closed the host's. 0 and 1 are the job's file. */
enum { PIPE_OUTLET = 2, PIPE_INLET = 3, PROGRAM_COPY = 4 };

int open_memory_file(bool executable)
{
    enum { CLOSE_ON_EXEC = 1, NEVER_EXECUTABLE = 8, EXECUTABLE = 16 };
    const char *name = executable ? "chash-builder" : "chash-job";
    long fd = syscall(SYS_memfd_create, name, CLOSE_ON_EXEC | (executable ? EXECUTABLE : NEVER_EXECUTABLE));
    if (fd < 0 && errno == EINVAL) /* before Linux 6.3 */
        fd = syscall(SYS_memfd_create, name, CLOSE_ON_EXEC);
    return (int)fd;
}

static bool step(struct errand *errand, const char *name, bool succeeded)
{
    if (!succeeded) {
        errand->ending = STEP_FAILED;
        errand->step = name;
        errand->error = errno;
    }
    return succeeded;
}

static bool close_listed_descriptors(void)
{
    struct entry {
        uint64_t inode, offset;
        uint16_t size;
        char type, name[];
    };
    _Alignas(struct entry) char entries[2048];
    int folder = open("/proc/self/fd", O_RDONLY | O_DIRECTORY);
    if (folder < 0)
        return false;
    long size;
    while ((size = syscall(SYS_getdents64, folder, entries, sizeof entries)) > 0) {
        for (long at = 0; at < size; at += ((struct entry *)&entries[at])->size) {
            int fd = atoi(((struct entry *)&entries[at])->name);
            if (fd > 0 && fd != folder)
                close(fd);
        }
    }
    close(folder);
    return size == 0;
}

/* While the keeper holds a copy of a socket, the host's close would not close it. */
static void close_all_but_the_first_descriptor(void)
{
    struct rlimit limit;
    if (syscall(SYS_close_range, 1u, ~0u, 0u) == 0 || close_listed_descriptors()) /* the second before Linux 5.9 */
        return;
    getrlimit(RLIMIT_NOFILE, &limit);
    for (rlim_t fd = 1; fd < limit.rlim_max; fd++)
        close((int)fd);
}

/* These were sized for the host, and Go reserves much that it never uses. The request passes on
 * the host's limit for tables. */
static void lift_soft_limits(void)
{
    static const int resources[] = {RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE, RLIMIT_NOFILE};
    for (size_t i = 0; i < sizeof resources / sizeof *resources; i++) {
        struct rlimit limit;
        if (getrlimit(resources[i], &limit) == 0)
            setrlimit(resources[i], &(struct rlimit){limit.rlim_max, limit.rlim_max});
    }
}

static bool write_all(int fd, const char *bytes, size_t size)
{
    for (ssize_t written; size > 0; bytes += written, size -= (size_t)written)
        if ((written = write(fd, bytes, size)) <= 0)
            return false;
    return true;
}

static bool prepare_descriptors(struct errand *errand)
{
    const struct program *program = errand->program;
    if (!step(errand, "dup2", dup2(errand->file, 0) == 0 && fcntl(0, F_SETFD, 0) == 0))
        return false;
    close_all_but_the_first_descriptor();
    for (int i = 0; i < errand->piece_count; i++)
        if (!step(errand, "writing the job", write_all(0, errand->pieces[i].iov_base, errand->pieces[i].iov_len)))
            return false;
    if (!step(errand, "pipe", dup(0) == 1 && pipe2((int[2]){0}, O_CLOEXEC) == 0))
        return false;
    return !errand->from_copy ||
           (step(errand, "an executable memfd_create", open_memory_file(true) == PROGRAM_COPY) &&
            step(errand, "copying it", write_all(PROGRAM_COPY, program->bytes, (size_t)program->file.st_size)));
}

static int become_builder(void *argument)
{
    struct errand *errand = argument;
    char *arguments[] = {"chash-builder", NULL}, *environment[] = {"GOMAXPROCS=1", "GOGC=400", "GOTRACEBACK=none", NULL};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(PIPE_INLET, STDERR_FILENO);
    if (errand->from_copy)
        syscall(SYS_execveat, PROGRAM_COPY, "", arguments, environment, AT_EMPTY_PATH);
    else
        execve(errand->program->path, arguments, environment);
    step(errand, "exec", false);
    errand->ending = EXEC_FAILED;
    return 1;
}

static long milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Reads the builder's standard error to its end. A zero byte there is a sign of life. */
static enum ending watch(struct errand *errand)
{
    enum { TICK = 100 };
    size_t kept = 0;
    for (long silent = 0, total = 0; total < MOST_SECONDS * 1000;) {
        char bytes[256];
        long start = milliseconds();
        ssize_t size = poll(&(struct pollfd){PIPE_OUTLET, POLLIN, 0}, 1, TICK) > 0 ? read(PIPE_OUTLET, bytes, sizeof bytes) : -1;
        if (size == 0)
            return BUILDER_ENDED;
        long took = milliseconds() - start;
        took = took < TICK ? took : TICK; /* Any more passed while we were frozen too. */
        total += took;
        silent += took;
        for (ssize_t i = 0; i < size; i++) {
            if (!bytes[i])
                silent = 0;
            else if (kept < sizeof errand->words - 1)
                errand->words[kept++] = bytes[i];
        }
        if (silent >= SILENT_SECONDS * 1000)
            return BUILDER_SILENT;
    }
    return BUILDER_ENDLESS;
}

int keep(void *argument)
{
    struct errand *errand = argument;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setpgid(0, 0); /* out of reach of the signals that are meant for the host's group */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    lift_soft_limits();
    if (!prepare_descriptors(errand))
        return 0;
    pid_t builder = clone(become_builder, errand->builders_stack + STACK_SIZE, CLONE_VM | CLONE_VFORK | SIGCHLD, errand);
    if (!step(errand, "clone", builder > 0))
        return 0;
    close(PIPE_INLET);
    enum ending ending = watch(errand);
    kill(builder, SIGKILL); /* One that is exiting keeps its own status. */
    waitpid(builder, &errand->status, 0);
    if (errand->ending != EXEC_FAILED)
        errand->ending = ending;
    return 0;
}
