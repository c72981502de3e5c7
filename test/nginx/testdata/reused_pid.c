/* Preloaded, this says when a process is first found to be gone, and from then on has another take its id. */
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

int kill(pid_t pid, int signal)
{
    static pid_t reused;
    if (signal == 0 && pid == reused)
        return 0;
    int result = (int)syscall(SYS_kill, pid, signal);
    if (signal == 0 && result < 0) {
        reused = pid;
        dprintf(STDERR_FILENO, "the id %d is reused\n", (int)pid);
    }
    return result;
}
