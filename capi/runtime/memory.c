/* Keeps Go from running out of memory, and keeps its memory out of children. */
#define _GNU_SOURCE
#include <sys/mman.h>

#include "runtime.h"
#include "valgrind.h"

bool can_map(size_t size, bool writable)
{
    void *probe = mmap(NULL, size, writable ? PROT_READ | PROT_WRITE : PROT_NONE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return probe != MAP_FAILED && munmap(probe, size) == 0;
}

void alloc_for_go(void *argument)
{
    struct block *block = argument;
    vouch_for(block, sizeof *block);
    const size_t for_alignment = 4 * MEGABYTE;
    bool has_room = block->size <= GO_HEADROOM / 32 || can_map(block->size + for_alignment + GO_HEADROOM, true);
    block->start = has_room ? block_alloc(block->size) : NULL;
}

void free_for_go(void *argument)
{
    const struct block *block = argument;
    vouch_for(block, sizeof *block);
    block_free(block->start, block->size);
}

uintptr_t __real_x_cgo_mmap(void *, uintptr_t, int32_t, int32_t, int32_t, uint32_t);

/* The linker sends Go's mmap here, which returns an address or an errno. A child has no use for
 * its parent's heap, and would need room for its own beside it. */
uintptr_t __wrap_x_cgo_mmap(void *wanted, uintptr_t size, int32_t access, int32_t flags, int32_t fd, uint32_t offset)
{
    const uintptr_t last_errno = 4095;
    uintptr_t address = __real_x_cgo_mmap(wanted, size, access, flags, fd, offset);
    if (address <= last_errno)
        return address;
    /* Valgrind takes a switch of goroutines for a stack that shrinks, and the heap between them for
     * freed. It would also search a child for leaks in memory that the child does not have. */
    if (ask_valgrind(IS_VALGRIND_RUNNING, 0, 0))
        ask_valgrind(IGNORE_ACCESSES_TO_RANGE, address, size);
    else
        madvise((void *)address, size, MADV_DONTFORK);
    return address;
}

/* Valgrind warns of ranges that are still ignored at the end. */
__attribute__((destructor)) static void check_accesses_again(void)
{
    ask_valgrind(CHECK_ACCESSES_TO_RANGE, 0, UINTPTR_MAX);
}
