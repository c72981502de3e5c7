/* Usage: fork deep | threads | deleted FILE... | denied | daemon | raw */
#include "race.h"

#include <fcntl.h>
#include <signal.h>

/* Each generation adds a node, makes a ring of its own, and forks the next. */
static void descend(chash_t *ring, int generations)
{
    char name[32], before[17], after[17];
    int members = chash_members(ring, NULL, 0);
    sprintf(name, "generation-%d", generations);
    int id = chash_add(ring, name, 1);
    CHECK(id >= 0 && chash_members(ring, NULL, 0) == members + 1);
    sprintf(name + strlen(name), "#0"); /* the label of its first point */
    CHECK(chash_get(ring, name, strlen(name)) == id);

    chash_t *own = chash_new("layout=ketama");
    CHECK(own && chash_add(own, "a", 1) == 0 && chash_get(own, "k", 1) == 0);
    chash_free(own);

    chash_fingerprint(ring, before);
    if (generations > 0)
        IN_CHILD(descend(ring, generations - 1));
    CHECK(chash_fingerprint(ring, after) == 0 && strcmp(before, after) == 0 && chash_remove(ring, id) == 0);
}

static void check_refused(chash_t *ring, const char *reason)
{
    CHECK_FAILS(chash_add(ring, "b", 1), CHASH_ERUNTIME, reason);
    CHECK_FAILS(chash_new("points=7"), NULL, "Lookups still work");
    CHECK(chash_get(ring, "k", 1) == 0 && chash_members(ring, NULL, 0) == 1);
    CHECK(chash_set_down(ring, 0, 1) == 0 && chash_get(ring, "k", 1) == CHASH_EALLDOWN);
}

static void check_limit_refuses_until_lifted(chash_t *ring, int resource, const char *reason)
{
    CHECK(set_limit(resource, 0) == 0);
    check_refused(ring, reason);
    CHECK(set_limit(resource, RLIM_INFINITY) == 0 && chash_add(ring, "b", 1) == 1);
}

static void check_sandboxes(chash_t *ring)
{
    IN_CHILD(check_limit_refuses_until_lifted(ring, RLIMIT_NOFILE, strerror(EMFILE)));
    IN_CHILD(CHECK(set_limit(RLIMIT_FSIZE, 0) == 0); descend(ring, 1));
    IN_CHILD(CHECK(deny_syscall(SYS_close_range, ENOSYS) == 0); descend(ring, 1)); /* Go could print now */
    if (PORTABLE) {
        IN_CHILD(CHECK(deny_syscall(SYS_socketpair, EPERM) == 0); check_refused(ring, "socketpair: Operation not"));
        IN_CHILD(CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0}) == 0); descend(ring, 1));
        return;
    }
    IN_CHILD(CHECK(deny_syscall(SYS_memfd_create, EPERM) == 0 && deny_syscall(SYS_openat, EACCES) == 0); descend(ring, 1));
    IN_CHILD(CHECK(deny_syscall(SYS_epoll_create1, EPERM) == 0); check_refused(ring, "Operation not permitted"));
    IN_CHILD(CHECK(chash_new("") && set_limit(RLIMIT_NOFILE, 0) == 0 && chash_set(ring, numbered_nodes(20000, 1), 20000) == 0));
}

/* Neither runs a fork handler. */
static void check_raw_children(chash_t *ring)
{
    IN_CHILD_OF((pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0), descend(ring, 1));
    IN_CHILD_OF(_Fork(), descend(ring, 1); IN_CHILD_OF(_Fork(), descend(ring, 0)));
    IN_CHILD_OF(_Fork(), start_race(); swap_list(1); stop_race());
}

/* Sets its group, closes every descriptor and wipes its arguments and environment, as servers do. */
static void act_like_a_daemon(chash_t *ring, char **argv)
{
    CHECK(setgid(getgid()) == 0); /* glibc waits for every thread to take a signal for this */
    for (int fd = 3; fd < 1024; fd++)
        close(fd);
    for (char **word = argv; *word; word++)
        memset(*word, 'x', strlen(*word));
    for (char **variable = environ; *variable; variable++)
        *variable = (char *)1;
    environ = NULL;
    descend(ring, 2);
    CHECK(open("/dev/null", O_RDONLY) == 3);
}

int main(int argc, char **argv)
{
    CHECK(argc > 1);
    IN_CHILD(descend(chash_new(""), 1)); /* before this process has a runtime */
    chash_t *ring = chash_new("");
    CHECK(chash_add(ring, "a", 1) == 0);

    if (strcmp(argv[1], "deep") == 0) {
        descend(ring, ROUNDS(120));
    } else if (strcmp(argv[1], "threads") == 0) {
        start_race();
        for (int i = 0; i < ROUNDS(10); i++)
            IN_CHILD(swap_list(i); read_a_while(NULL); start_race(); descend(ring, 3); stop_race());
        stop_race();
    } else if (strcmp(argv[1], "deleted") == 0) {
        for (int file = 2; file < argc; file++)
            CHECK(unlink(argv[file]) == 0);
        CHECK(chdir("/") == 0);
        descend(ring, 3);
    } else if (strcmp(argv[1], "denied") == 0) {
        check_sandboxes(ring);
    } else if (strcmp(argv[1], "raw") == 0) {
        check_raw_children(ring);
    } else {
        CHECK(strcmp(argv[1], "daemon") == 0);
        act_like_a_daemon(ring, argv);
    }
    chash_free(ring);
    return 0;
}
