/* Finds chash-builder beside the library, and keeps hold of it. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "process.h"

#define NAME "chash-builder"

static char path[PATH_MAX + sizeof NAME];
static int path_error;
static struct program program = {.path = path};
static atomic_bool mapped;

/* A mapping, unlike a descriptor, outlasts a host that closes everything. Returns 0 or an errno. */
static int map_program(void)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return errno;
    int error = fstat(fd, &program.file) != 0 ? errno : S_ISREG(program.file.st_mode) && program.file.st_size ? 0 : ENOEXEC;
    if (!error && (program.bytes = mmap(NULL, (size_t)program.file.st_size, PROT_READ, MAP_PRIVATE, fd, 0)) == MAP_FAILED)
        error = errno;
    close(fd);
    mapped = error == 0;
    return error;
}

/* Looks now, while the loader's path still means what it did, and no upgrade, deletion or loss of
 * privileges has taken the file away. */
__attribute__((constructor)) static void locate_program(void)
{
    Dl_info self;
    errno = ENOENT;
    if (!dladdr(&program, &self) || !realpath(self.dli_fname, path)) {
        path_error = errno;
        return;
    }
    strcpy(strrchr(path, '/') + 1, NAME);
    map_program();
}

const struct program *find_program(void)
{
    if (path_error) {
        fail_to_build("cannot find the library's own file, beside which " NAME " must be: %s", strerror(path_error));
        return NULL;
    }
    int error = mapped ? 0 : map_program();
    if (error)
        fail_to_build("cannot read %s, which must be installed beside the library: %s", path, strerror(error));
    return error ? NULL : &program;
}

bool is_still_on_disk(const struct program *program)
{
    struct stat now;
    return stat(program->path, &now) == 0 && now.st_dev == program->file.st_dev && now.st_ino == program->file.st_ino;
}

void forget_program(void)
{
    if (atomic_exchange(&mapped, false))
        munmap((void *)program.bytes, (size_t)program.file.st_size);
}
