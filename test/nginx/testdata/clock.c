/* Preloaded, this puts nginx's wall clock ahead by as many seconds as the file CLOCK_FILE has bytes.
 * Its timers keep to the real monotonic clock. */
#include <stddef.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>

int gettimeofday(struct timeval *restrict time, void *restrict zone)
{
    (void)zone;
    struct timespec real;
    struct stat file;
    if (clock_gettime(CLOCK_REALTIME, &real) < 0 || stat(CLOCK_FILE, &file) < 0)
        return -1;
    *time = (struct timeval){real.tv_sec + file.st_size, real.tv_nsec / 1000};
    return 0;
}
