/* Memory for tables. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "job.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

/* Smaller blocks come from malloc, which reuses its pages. AddressSanitizer guards only those. */
#ifdef __SANITIZE_ADDRESS__
static const size_t smallest_mapping = SIZE_MAX;
#else
static const size_t smallest_mapping = HUGE_PAGE;
#endif

static size_t mapped_size(size_t size)
{
    size_t page = (size_t)getpagesize();
    return (size + page - 1) / page * page;
}

/* Huge pages spare a build its page faults, and a lookup in a large table its TLB misses. */
static void *map_block(size_t size)
{
    char *wide = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (wide == MAP_FAILED)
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

void *block_alloc(size_t size)
{
    if (size >= smallest_mapping)
        return map_block(mapped_size(size));
    void *block;
    return posix_memalign(&block, CACHE_LINE, size) == 0 ? memset(block, 0, size) : NULL;
}

void block_free(void *block, size_t size)
{
    if (size < smallest_mapping)
        free(block);
    else if (block)
        munmap(block, mapped_size(size));
}
