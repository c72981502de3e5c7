/* Memory for tables. It holds no state, so any copy of the library can free another's blocks. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "job.h"

enum { HUGE_PAGE = 2 << 20 };

/* AddressSanitizer guards only what malloc returns. */
#ifdef __SANITIZE_ADDRESS__
static const size_t smallest_mapping = SIZE_MAX;
#else
static const size_t smallest_mapping = 128 << 10;
#endif

static char *map(size_t size, int flags)
{
    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    return block == MAP_FAILED ? NULL : block;
}

/* Huge pages spare a build its page faults, and a lookup in a large table its TLB misses. */
static void *map_huge(size_t size)
{
    size_t page = (size_t)getpagesize();
    size = (size + page - 1) / page * page;
    char *wide = map(size + HUGE_PAGE, 0);
    if (!wide)
        return NULL;
    size_t lead = -(uintptr_t)wide % HUGE_PAGE;
    char *block = wide + lead;
    if (lead)
        munmap(wide, lead);
    munmap(block + size, HUGE_PAGE - lead);
    madvise(block, size, MADV_HUGEPAGE);
#ifdef MADV_POPULATE_WRITE
    madvise(block, size, MADV_POPULATE_WRITE);
#endif
    return block;
}

bool can_map(size_t size, bool writable)
{
    void *probe = mmap(NULL, size, writable ? PROT_READ | PROT_WRITE : PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return probe != MAP_FAILED && munmap(probe, size) == 0;
}

void *block_alloc(size_t size)
{
    if (size < smallest_mapping)
        return calloc(1, size);
    if (!can_map(size + GO_HEADROOM, true))
        return NULL;
    return size < HUGE_PAGE ? map(size, MAP_POPULATE) : map_huge(size);
}

void block_free(void *block, size_t size)
{
    if (size < smallest_mapping)
        free(block);
    else if (block)
        munmap(block, size);
}
