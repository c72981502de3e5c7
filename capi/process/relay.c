/* The keeper's work while the builder runs: it sends the request, stores the reply, and listens for
 * signs of life. */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "keeper.h"

/* Sends what the socket will take. Returns false once nothing is left, or nobody reads it. */
static bool send_some(struct errand *errand)
{
    for (struct iovec *piece = errand->request; piece < errand->request + REQUEST_PIECES; piece++) {
        while (piece->iov_len > 0) {
            ssize_t sent = write(KEEPERS_JOB, piece->iov_base, piece->iov_len);
            if (sent < 0)
                return errno == EAGAIN;
            *piece = (struct iovec){(char *)piece->iov_base + sent, piece->iov_len - (size_t)sent};
        }
    }
    return false;
}

static void enlarge(struct scratch *scratch)
{
    struct scratch old = *scratch;
    size_t size = old.size + (old.size / 4 / ROOM_UNIT + 1) * ROOM_UNIT;
    *scratch = (struct scratch){0}; /* If the keeper is killed here, the host must not unmap what has moved. */
    void *bytes = mremap(old.bytes, old.size, size, MREMAP_MAYMOVE);
    *scratch = bytes == MAP_FAILED ? old : (struct scratch){bytes, size};
}

/* Returns false at the reply's end. What has no room is only counted. */
static bool receive_some(struct errand *errand)
{
    struct reply_bytes *reply = &errand->reply;
    for (char dropped[4096];;) {
        if (reply->size == reply->room.size && errand->may_enlarge_reply)
            enlarge(&reply->room);
        ssize_t got = reply->size < reply->room.size
                          ? read(KEEPERS_JOB, reply->room.bytes + reply->size, reply->room.size - reply->size)
                          : read(KEEPERS_JOB, dropped, sizeof dropped);
        if (got <= 0)
            return got < 0 && errno == EAGAIN;
        reply->size += (size_t)got;
        if (reply->size > UINT32_MAX) /* longer than any table */
            return false;
    }
}

static long milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* A zero byte on the builder's standard error is a sign of life. */
enum ending relay(struct errand *errand)
{
    enum { TICK = 100 };
    struct pollfd sockets[] = {{KEEPERS_JOB, POLLIN | POLLOUT, 0}, {KEEPERS_ERRORS, POLLIN, 0}}, *job = sockets, *errors = sockets + 1;
    size_t kept = 0;
    for (long silent = 0, total = 0; total < MOST_SECONDS * 1000;) {
        char bytes[256];
        long start = milliseconds();
        job->revents = errors->revents = 0;
        poll(sockets, 2, TICK);
        ssize_t size = errors->revents ? read(KEEPERS_ERRORS, bytes, sizeof bytes) : -1;
        if (job->revents & POLLOUT && !send_some(errand))
            job->events = POLLIN;
        if ((job->revents || size == 0) && !receive_some(errand))
            job->fd = -1;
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
