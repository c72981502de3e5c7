/* The portable build and its helper process.
 * Usage: helper fails FILE SCRIPT WORDS [large] | survives FILE SCRIPT | missing PLACE | unseen | frugal LOG | replaced DIR
 *        | first | forked FILE | grows
 * The chash-builder beside the library is a script that runs what FILE holds. */
#include "check.h"

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>

static const chash_node_t small[] = {{"b", 1, 1}, {"a", 1, 1}, {"c", 1, 1}}, large[] = {{"a", 1, 50000}, {"b", 1, 50000}};
static chash_t *ring;
static atomic_int signals, stopping;

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void change(void)
{
    static uint32_t turn;
    CHECK(chash_add(ring, "a", 2 + turn++ % 2) == 0);
}

static void *keep_looking(void *unused)
{
    for (; !stopping; usleep(1000))
        CHECK(chash_get(ring, "k", 1) == 0 && chash_set_down(ring, 1, 1) == 0);
    return unused;
}

static void check_failure(char **arguments)
{
    char before[17], after[17];
    pthread_t reader;
    CHECK(chash_set_down(ring, 1, 1) == 0 && chash_fingerprint(ring, before) == 0);
    CHECK(pthread_create(&reader, NULL, keep_looking, NULL) == 0);
    write_file(arguments[0], arguments[1]);
    CHECK_FAILS(arguments[3] ? chash_set(ring, large, 2) : chash_set(ring, small, 3), CHASH_ERUNTIME, arguments[2]);
    stopping = 1;
    pthread_join(reader, NULL);
    CHECK(chash_fingerprint(ring, after) == 0 && strcmp(before, after) == 0 && !chash_name(ring, 2));
    CHECK(waitpid(-1, NULL, __WALL | WNOHANG) == -1);
    write_file(arguments[0], "");
    CHECK(chash_set(ring, small, 3) == 0);
}

static void count(int signal)
{
    (void)signal;
    signals++;
}

static void *keep_reaping(void *unused)
{
    for (; !stopping; usleep(100))
        CHECK(waitpid(-1, NULL, WNOHANG) == -1 && errno == ECHILD);
    return unused;
}

static void check_no_child_is_seen(void)
{
    pthread_t reaper;
    signal(SIGCHLD, count);
    CHECK(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0 && pthread_create(&reaper, NULL, keep_reaping, NULL) == 0);
    for (int i = 0; i < 10; i++)
        change();
    signal(SIGCHLD, SIG_IGN);
    change();
    stopping = 1;
    pthread_join(reaper, NULL);
    CHECK(signals == 0 && waitpid(-1, NULL, __WALL | WNOHANG) == -1 && errno == ECHILD);
}

static void check_as_process_1(void)
{
    if (unshare(CLONE_NEWPID) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWPID) != 0)
        printf("refused: unshare");
    else
        IN_CHILD(CHECK(getpid() == 1); check_no_child_is_seen());
}

/* A fork would leave each page to fault at its next write. */
static void check_no_page_table_is_copied(void)
{
    enum { SIZE = 64 << 20 };
    struct rusage before, after;
    char *memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(memory, SIZE, MADV_NOHUGEPAGE);
    memset(memory, 1, SIZE);
    change();
    getrusage(RUSAGE_SELF, &before);
    memset(memory, 2, SIZE);
    getrusage(RUSAGE_SELF, &after);
    CHECK(after.ru_minflt - before.ru_minflt < SIZE / getpagesize() / 4);
}

/* The script checks what it inherits. */
static void check_unseen(void)
{
    CHECK(dup2(open("/dev/null", O_RDONLY), 77) == 77);
    IN_CHILD(check_no_child_is_seen());
    IN_CHILD(check_no_page_table_is_copied());
    IN_CHILD(CHECK(deny_syscall(SYS_close_range, ENOSYS) == 0); change();
             CHECK(deny_syscall(SYS_getdents64, EPERM) == 0 && setrlimit(RLIMIT_NOFILE, &(struct rlimit){99, 99}) == 0); change());
    IN_CHILD(close(0); close(1); close(2); change());
}

static void check_frugal(const char *log)
{
    double share;
    CHECK(chash_set(ring, small, 3) == 0 && unlink(log) == 0);
    chash_t *empty = chash_new(NULL);
    CHECK(empty && chash_set(empty, NULL, 0) == 0 && chash_shares(empty, &share, 1) == 0 && chash_shares(ring, NULL, 0) == 3);
    CHECK(chash_set(ring, small, 3) == 0 && chash_add(ring, "c", 1) == 2 && chash_remove(ring, 7) == CHASH_ENOTMEMBER);
    CHECK(chash_set_down(ring, 0, 1) == 0 && access(log, F_OK) != 0);
    CHECK(chash_add(empty, "a", 1) == 0 && chash_points(empty) == 160 && access(log, F_OK) == 0);
}

static void check_replaced(const char *dir)
{
    CHECK(chdir(dir) == 0);
    IN_CHILD(CHECK(getuid() != 0 || (chmod(".", 0700) == 0 && setuid(65534) == 0)); change());
    IN_CHILD(CHECK(getuid() != 0 || chroot(".") == 0); change());
    CHECK(chmod("chash-builder", 0644) == 0);
    change();
    write_file("newer", "#!/bin/sh\nexit 1\n");
    CHECK(chmod("newer", 0755) == 0 && rename("newer", "chash-builder") == 0);
    change();
    CHECK(unlink("chash-builder") == 0);
    IN_CHILD(change());
    IN_CHILD(CHECK(deny_syscall(SYS_memfd_create, EPERM) == 0);
             CHECK_FAILS(chash_add(ring, "c", 1), CHASH_ERUNTIME, "memfd_create: Operation not"));
    IN_CHILD(CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0}) == 0);
             CHECK_FAILS(chash_add(ring, "c", 1), CHASH_ERUNTIME, "File too large"));
    CHECK(deny_syscall(SYS_execveat, EACCES) == 0);
    CHECK_FAILS(chash_add(ring, "c", 1), CHASH_ERUNTIME, "exec: Permission denied");
}

static pthread_barrier_t turn_over;

/* Its first change gives the thread all the memory that it keeps. */
static void *change_twice(void *unused)
{
    change();
    pthread_barrier_wait(&turn_over);
    pthread_barrier_wait(&turn_over);
    change();
    return unused;
}

/* The script holds the job up once the builder has sent the whole new table. */
static void check_fork_during_a_change(const char *script)
{
    enum { SLACK_KB = 32 };
    pthread_t thread;
    CHECK(chash_add(ring, "heavy", 2000) == 2 && pthread_barrier_init(&turn_over, NULL, 2) == 0);
    CHECK(pthread_create(&thread, NULL, change_twice, NULL) == 0);
    pthread_barrier_wait(&turn_over);
    write_file(script, "./real; : >built; while [ -e built ]; do sleep 0.01; done; exit");
    long size = status_figure("VmSize:");
    int descriptors = count_descriptors();
    for (pthread_barrier_wait(&turn_over); access("built", F_OK) != 0;)
        usleep(1000);
    IN_CHILD(CHECK(count_descriptors() == descriptors && status_figure("VmSize:") < size + SLACK_KB));
    CHECK(unlink("built") == 0 && pthread_join(thread, NULL) == 0);
}

/* The reply outgrows the room that it is first given. */
static void check_growth(void)
{
    CHECK(chash_add(ring, "heavy", 1000) == 2 && chash_points(ring) == 1002 * 160);
    IN_CHILD(change());
}

int main(int argc, char **argv)
{
    alarm(120);
    CHECK(argc > 1);
    if (strcmp(argv[1], "missing") == 0) {
        CHECK_FAILS(chash_new(""), NULL, "/chash-builder, which must be installed beside the library: No such file");
        CHECK(rename("chash-builder", argv[2]) == 0 && chash_new(""));
        return 0;
    }
    CHECK((ring = chash_new("")) && chash_add(ring, "a", 1) == 0 && chash_add(ring, "b", 1) == 1);
    if (strcmp(argv[1], "fails") == 0) {
        check_failure(argv + 2);
    } else if (strcmp(argv[1], "survives") == 0) {
        write_file(argv[2], argv[3]);
        CHECK(chash_set(ring, large, 2) == 0);
    } else if (strcmp(argv[1], "unseen") == 0) {
        check_unseen();
    } else if (strcmp(argv[1], "first") == 0) {
        check_as_process_1();
    } else if (strcmp(argv[1], "forked") == 0) {
        check_fork_during_a_change(argv[2]);
    } else if (strcmp(argv[1], "grows") == 0) {
        check_growth();
    } else if (strcmp(argv[1], "frugal") == 0) {
        check_frugal(argv[2]);
    } else {
        CHECK(strcmp(argv[1], "replaced") == 0);
        check_replaced(argv[2]);
    }
    return 0;
}
