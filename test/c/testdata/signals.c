/* Usage: signals LIBRARY. It loads the library itself, to compare the host before and after. */
#include "loading.h"

#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>

static const char *path;

static void use_library(void)
{
    void *library = load(path, 0);
    build_a_ring(library, 20000);
    dlclose(library);
}

static void check_signalfd(int block_first)
{
    static const int wanted[] = {SIGHUP, SIGQUIT, SIGCHLD, SIGPROF, SIGTERM, SIGURG, SIGPIPE};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++)
        sigaddset(&set, wanted[i]);
    if (!block_first)
        use_library();
    sigprocmask(SIG_BLOCK, &set, NULL);
    struct pollfd reader = {signalfd(-1, &set, 0), POLLIN, 0};

    for (int round = 0; round < 30; round++) {
        for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++)
            kill(getpid(), wanted[i]);
        if (round % 10 == 0) /* Threads start while the signals are pending. */
            use_library();
        usleep(2000); /* time for a thread that would steal them to do so */
        for (sigset_t left = set; !sigisemptyset(&left);) {
            struct signalfd_siginfo info;
            CHECK(poll(&reader, 1, 5000) == 1 && read(reader.fd, &info, sizeof info) == sizeof info);
            CHECK(sigismember(&left, (int)info.ssi_signo));
            sigdelset(&left, (int)info.ssi_signo);
        }
    }
}

static volatile sig_atomic_t handled;

static void count(int signal)
{
    (void)signal;
    handled++;
}

static void check_nothing_changes(void)
{
    struct sigaction before[NSIG], after;
    sigset_t mask_before, mask_after;
    stack_t stack;
    signal(SIGURG, count);
    signal(SIGSEGV, count);
    sigemptyset(&mask_before);
    sigaddset(&mask_before, SIGCHLD);
    sigprocmask(SIG_SETMASK, &mask_before, NULL);
    for (int each = 1; each < NSIG; each++)
        sigaction(each, NULL, &before[each]);

    use_library();
    for (int each = 1; each < 32; each++) {
        CHECK(sigaction(each, NULL, &after) == 0);
        CHECK(after.sa_handler == before[each].sa_handler && after.sa_flags == before[each].sa_flags);
        CHECK(sigprocmask(0, NULL, &mask_after) == 0 && sigismember(&mask_after, each) == (each == SIGCHLD));
    }
    CHECK(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE);
    CHECK(handled == 0 && raise(SIGURG) == 0 && handled == 1);
}

/* Returns how a child ends that writes to a broken pipe. */
static int break_pipe(void (*disposition)(int))
{
    int ends[2], status;
    pid_t child = fork();
    if (child == 0) {
        signal(SIGPIPE, disposition);
        use_library();
        CHECK(pipe(ends) == 0 && close(ends[0]) == 0 && write(ends[1], "x", 1) == -1 && errno == EPIPE);
        _exit(10 + handled);
    }
    CHECK(waitpid(child, &status, 0) == child);
    return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    path = argv[1];
    /* Children first load the library for themselves, and then inherit it with a dead runtime. */
    for (int inherited = 0; inherited < 2; inherited++) {
        IN_CHILD(check_signalfd(1));
        IN_CHILD(check_signalfd(0));
        IN_CHILD(check_nothing_changes());
        CHECK(break_pipe(SIG_DFL) == -SIGPIPE && break_pipe(SIG_IGN) == 10 && break_pipe(count) == 11);
        use_library();
    }
    return 0;
}
