/* Usage: race [no-membarrier | membarrier-withdrawn] */
#include "race.h"

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    long changes = PORTABLE ? 40 : 500;
    if (strcmp(mode, "membarrier-withdrawn") == 0) {
        chash_error(); /* The library looks for the call on its first use. */
        changes = 20;
    }
    if (*mode)
        CHECK(deny_syscall(SYS_membarrier, ENOSYS) == 0);
    start_race();
    for (long turn = 0; turn < changes; turn++)
        swap_list(turn);
    stop_race();
    return 0;
}
