/* Memory for one job, which the keeper can use, and which a fork of the host's does not inherit.
 *
 * Valgrind and qemu-user turn the keeper's clone into a fork. So until a keeper has shown that it
 * shares the host's memory, the mappings are shared ones, and are inherited. */
#define _GNU_SOURCE
#include <sys/mman.h>

#include "process.h"

bool keeper_shares_memory;

struct scratch map_scratch(size_t size)
{
    int sharing = keeper_shares_memory ? MAP_PRIVATE : MAP_SHARED;
    void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED)
        return (struct scratch){0};
    if (keeper_shares_memory)
        madvise(bytes, size, MADV_DONTFORK);
    return (struct scratch){bytes, size};
}

void unmap_scratch(struct scratch scratch)
{
    if (scratch.bytes)
        munmap(scratch.bytes, scratch.size);
}
