/* Runs chash-builder where the host cannot see it.
 *
 * A child that has no exit signal raises no SIGCHLD, and wait passes over it. But exec gives it one
 * again, so the host's child is the keeper, which never execs. It shares the host's memory, so no
 * page table is copied, and it runs none of the host's fork handlers. */
#define _GNU_SOURCE
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#include "keeper.h"

static void send_keeper(struct errand *errand)
{
    sigset_t everything, before;
    sigfillset(&everything);
    pthread_sigmask(SIG_SETMASK, &everything, &before); /* The host's handlers must not run in the keeper. */
    pid_t keeper = clone(keep, errand->keepers_stack + STACK_SIZE, CLONE_VM | CLONE_VFORK, errand);
    if (keeper < 0 && errno == EINVAL) /* qemu-user has no child without an exit signal */
        keeper = clone(keep, errand->keepers_stack + STACK_SIZE, CLONE_VM | CLONE_VFORK | SIGCHLD, errand);
    if (keeper < 0) {
        errand->ending = STEP_FAILED;
        errand->step = "clone";
        errand->error = errno;
    }
    int status = 0;
    while (keeper > 0 && waitpid(keeper, &status, __WALL) < 0 && errno == EINTR)
        continue;
    if (errand->ending == KEEPER_KILLED)
        errand->status = status;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* Makes one line of what the builder printed, without the backtrace that follows an empty line. */
static void tidy(char *words)
{
    for (char *at = words; (at = strchr(at, '\n'));)
        *at = at[1] == '\n' || at[1] == '\0' ? '\0' : ' ';
}

static int explain(const struct errand *errand)
{
    const char *path = errand->program->path, *colon = *errand->words ? ": " : "";
    if (WIFSIGNALED(errand->status) && WTERMSIG(errand->status) == SIGSYS)
        return fail_to_build("cannot run %s: a seccomp filter forbids a system call that it needs%s", path,
                             errand->from_copy ? ", such as memfd_create, now that the file is replaced or out of reach" : "");
    switch (errand->ending) {
    case KEEPER_KILLED:
        return fail_to_build("the process that watches %s was killed", path);
    case STEP_FAILED:
    case EXEC_FAILED:
        return fail_to_build("cannot start a process for %s: %s: %s%s", path, errand->step, strerror(errand->error),
                             errand->error == EAGAIN ? "; raise the limit on processes (ulimit -u)" : "");
    case BUILDER_SILENT:
        return fail_to_build("%s stalled: it gave no sign of life for %d seconds", path, SILENT_SECONDS);
    case BUILDER_ENDLESS:
        return fail_to_build("%s stalled: it had not finished in %d seconds", path, MOST_SECONDS);
    default:
        if (WIFSIGNALED(errand->status))
            return fail_to_build("%s was killed by signal %d%s%s", path, WTERMSIG(errand->status), colon, errand->words);
        if (strstr(errand->words, "is not for use by hand")) { /* as 0.2.0's says when it is given a socket */
            forget_program();
            return fail_to_build("%s is of another version: %s", path, errand->words);
        }
        if (errand->status != 0)
            return fail_to_build("%s failed with status %d%s%s", path, WEXITSTATUS(errand->status), colon, errand->words);
        return 0;
    }
}

static int run_once(const struct program *program, bool from_copy, const struct iovec *request, struct reply_bytes *reply, size_t room)
{
    struct scratch scratch = map_scratch(sizeof(struct errand));
    struct errand *errand = (struct errand *)scratch.bytes;
    *reply = (struct reply_bytes){map_scratch(room), 0};
    if (!errand || !reply->room.bytes) {
        unmap_scratch(scratch);
        return fail(CHASH_ENOMEM, "out of memory: cannot allocate a stack and a reply for chash-builder");
    }
    errand->program = program;
    errand->from_copy = from_copy;
    errand->may_enlarge_reply = keeper_shares_memory;
    errand->reply = *reply;
    memcpy(errand->request, request, sizeof errand->request);
    send_keeper(errand);
    *reply = errand->reply;
    tidy(errand->words);
    /* After an upgrade that came between, it may have been another builder that ran. */
    bool path_failed = !from_copy && (errand->ending == EXEC_FAILED || !is_still_on_disk(program));
    int result = path_failed ? TRY_THE_COPY : explain(errand);
    unmap_scratch(scratch);
    return result;
}

int run_helper(const struct program *program, bool from_copy, const struct iovec *request, struct reply_bytes *reply)
{
    /* A keeper that is a fork cannot enlarge the host's room. It gets more, and then a second try. */
    const size_t first_room = keeper_shares_memory ? ROOM_UNIT : 16 * ROOM_UNIT;
    int result = run_once(program, from_copy, request, reply, first_room);
    if (result == 0 && reply->size > reply->room.size) {
        unmap_scratch(reply->room);
        result = run_once(program, from_copy, request, reply, reply->size);
    }
    if (result == 0 && reply->size > reply->room.size)
        return fail(CHASH_ENOMEM, "out of memory: cannot allocate %zu bytes for the reply of chash-builder", reply->size);
    return result;
}
