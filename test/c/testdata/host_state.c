/* Usage: host_state LIBRARY [ANOTHER COPY]
 * Compares a process before and after it uses the library, or two copies that start at once. */
#include "loading.h"

#include <dirent.h>
#include <fcntl.h>
#include <fenv.h>
#include <locale.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/personality.h>
#include <sys/stat.h>
#include <sys/time.h>

static void describe_signals(FILE *out)
{
    sigset_t blocked, pending;
    stack_t stack;
    CHECK(sigprocmask(0, NULL, &blocked) == 0 && sigpending(&pending) == 0 && sigaltstack(NULL, &stack) == 0);
    fprintf(out, "signal stack %p %zu %d\n", stack.ss_sp, stack.ss_size, stack.ss_flags);
    for (int each = 1; each < NSIG; each++) {
        struct sigaction action = {0};
        sigaction(each, NULL, &action);
        fprintf(out, "signal %d: handler %p, flags %x, masks SIGINT %d, blocked %d, pending %d\n", each,
                (void *)action.sa_handler, action.sa_flags, sigismember(&action.sa_mask, SIGINT),
                sigismember(&blocked, each), sigismember(&pending, each));
    }
}

static void describe_descriptors(FILE *out)
{
    DIR *folder = opendir("/proc/self/fd");
    for (struct dirent *entry; (entry = readdir(folder));) {
        struct stat file;
        int fd = atoi(entry->d_name);
        if (entry->d_name[0] != '.' && fd != dirfd(folder) && fstat(fd, &file) == 0)
            fprintf(out, "descriptor %d: inode %ld, flags %x %x\n", fd, (long)file.st_ino, fcntl(fd, F_GETFD), fcntl(fd, F_GETFL));
    }
    closedir(folder);
}

static void describe_settings(FILE *out)
{
    char folder[4096], name[16];
    int cancel_state, subreaper, death_signal;
    cpu_set_t cpus;
    struct itimerval timer;
    for (int resource = 0; resource < RLIM_NLIMITS; resource++) {
        struct rlimit limit;
        getrlimit(resource, &limit);
        fprintf(out, "limit %d: %ld %ld\n", resource, (long)limit.rlim_cur, (long)limit.rlim_max);
    }
    for (char **variable = environ; *variable; variable++)
        fprintf(out, "%s\n", *variable);
    CHECK(getcwd(folder, sizeof folder) && prctl(PR_GET_NAME, name) == 0 && sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    CHECK(prctl(PR_GET_CHILD_SUBREAPER, &subreaper) == 0 && prctl(PR_GET_PDEATHSIG, &death_signal) == 0);
    CHECK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &cancel_state) == 0 && getitimer(ITIMER_PROF, &timer) == 0);
    fprintf(out, "folder %s\nname %s\ncpus %d\nsubreaper %d\ndeath signal %d\ncancel state %d\nprofiling timer %ld\n", folder,
            name, CPU_COUNT(&cpus), subreaper, death_signal, cancel_state, (long)timer.it_interval.tv_usec);
    fprintf(out, "dumpable %d\nno new privileges %d\nhuge pages off %d\npersonality %x\n", prctl(PR_GET_DUMPABLE),
            prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0), prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0), personality(0xffffffff));
    fprintf(out, "locale %s\nrounding %d\numask %o\npriority %d\ngroup %d\nsession %d\nchildren %d\n", setlocale(LC_ALL, NULL),
            fegetround(), umask(027), getpriority(PRIO_PROCESS, 0), getpgrp(), getsid(0), waitpid(-1, NULL, WNOHANG | __WALL));
}

static char *describe(void)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    describe_signals(out);
    describe_descriptors(out);
    describe_settings(out);
    fclose(out);
    return text;
}

static void check_same(char *before)
{
    char *after = describe();
    for (char *was, *is; (was = strsep(&before, "\n")) && (is = strsep(&after, "\n"));)
        if (strcmp(was, is) != 0)
            fprintf(stderr, "\"%s\" became \"%s\"\n", was, is);
}

static void ignore(int signal)
{
    (void)signal;
}

/* Leaves the defaults, so that a library that resets something is caught too. */
static void be_particular(void)
{
    static char stack[1 << 16];
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGCHLD);
    CHECK(sigprocmask(SIG_BLOCK, &blocked, NULL) == 0 && sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) == 0);
    CHECK(signal(SIGURG, ignore) != SIG_ERR && signal(SIGSEGV, ignore) != SIG_ERR && signal(SIGPIPE, SIG_IGN) != SIG_ERR);
    CHECK(set_limit(RLIMIT_NOFILE, 200) == 0 && set_limit(RLIMIT_FSIZE, 1 << 30) == 0 && set_limit(RLIMIT_AS, (rlim_t)1 << 36) == 0);
    CHECK(setlocale(LC_ALL, "C.UTF-8") && fesetround(FE_UPWARD) == 0 && prctl(PR_SET_CHILD_SUBREAPER, 1) == 0 && close(0) == 0);
    umask(027);
}

static void check_use(const char *path)
{
    char *before = describe();
    build_a_ring(load(path, 0), 20000);
    check_same(before);
}

static void *use(void *library)
{
    build_a_ring(library, 10);
    return NULL;
}

static void check_two_at_once(void *one, void *other)
{
    char *before = describe();
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, use, other) == 0);
    use(one);
    pthread_join(thread, NULL);
    check_same(before);
}

static void *idle(void *unused)
{
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t first; /* The C library changes its own signals for a process's first thread. */
    CHECK(argc > 1 && pthread_create(&first, NULL, idle, NULL) == 0 && pthread_join(first, NULL) == 0);
    if (argc == 3) {
        void *one = load(argv[1], 0), *other = load(argv[2], 0);
        CHECK(one != other);
        for (int round = 0; round < ROUNDS(100); round++)
            IN_CHILD(be_particular(); check_two_at_once(one, other));
        return 0;
    }
    IN_CHILD(umask(027); check_use(argv[1]); IN_CHILD(check_use(argv[1])));
    be_particular();
    check_use(argv[1]);
    IN_CHILD(check_use(argv[1]); IN_CHILD(check_use(argv[1])));
    return 0;
}
