/* Loads a private copy of the library, whose Go runtime has never run, in a forked child. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime.h"
#include "thread.h"

#ifndef MFD_EXEC
#define MFD_EXEC 0x10u
#endif

#define COPY_PATH "/proc/self/./fd/"

static struct {
    char *loaded_at;
    const char *bytes;
    size_t size;
    int error;
} image;

/* Maps the file now, while no upgrade, deletion or loss of privileges has taken it away. */
__attribute__((constructor)) static void map_own_file(void)
{
    Dl_info self;
    struct stat file;
    image.error = ENOENT;
    if (!dladdr(&image, &self) || strncmp(self.dli_fname, COPY_PATH, strlen(COPY_PATH)) == 0)
        return; /* A copy is never copied. */
    image.loaded_at = self.dli_fbase;
    int fd = open(self.dli_fname, O_RDONLY | O_CLOEXEC);
    if (fd >= 0 && fstat(fd, &file) == 0) {
        image.size = (size_t)file.st_size;
        image.bytes = mmap(NULL, image.size, PROT_READ, MAP_PRIVATE, fd, 0);
    }
    image.error = image.bytes && image.bytes != MAP_FAILED ? 0 : errno;
    if (fd >= 0)
        close(fd);
}

static void *refuse(const char *step, const char *reason)
{
    fail(CHASH_ERUNTIME,
         "cannot change rings in this forked process, which must load its own copy of libchash through "
         "memfd_create and /proc: %s: %s. Lookups still work",
         step, reason);
    return NULL;
}

static bool write_image(int fd)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < image.size) {
        errno = EFBIG; /* The write itself would raise SIGXFSZ. */
        return false;
    }
    for (size_t done = 0; done < image.size;) {
        ssize_t written = write(fd, image.bytes + done, image.size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

static void *open_copy(int fd, void *object)
{
    struct stat file;
    if (!write_image(fd) || fstat(fd, &file) != 0)
        return refuse("writing the copy", strerror(errno));
    /* dlopen knows a library by its path's text, and descriptors are reused. Spelling the inode's
     * bits as "./" and "/" makes a path that no ancestor has used. */
    char path[sizeof COPY_PATH + 2 * 64 + 12] = COPY_PATH, *end = path + strlen(path);
    for (ino_t bits = file.st_ino; bits; bits /= 2)
        end = stpcpy(end, bits % 2 ? "./" : "/");
    sprintf(end, "%d", fd);
    struct link_map *copy;
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library || dlinfo(library, RTLD_DI_LINKMAP, &copy) != 0)
        return refuse("dlopen", dlerror());
    return (char *)copy->l_addr + ((char *)object - image.loaded_at);
}

void *load_copy(void *object)
{
    if (image.error)
        return refuse("reading the library's file", strerror(image.error));
    int fd = memfd_create("libchash", MFD_CLOEXEC | MFD_EXEC);
    if (fd < 0 && errno == EINVAL) /* before Linux 6.3 */
        fd = memfd_create("libchash", MFD_CLOEXEC);
    if (fd < 0)
        return refuse("memfd_create", strerror(errno));
    void *counterpart = open_copy(fd, object);
    close(fd);
    return counterpart;
}
