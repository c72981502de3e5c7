/* Stands in for the Go runtime, which ThreadSanitizer cannot follow. It answers a job of n nodes
 * with the table that Go wrote to the file "table-n" in the working directory. */
#include "check.h"

#include <sys/stat.h>

#include "job.h"

int run_job(struct job *job)
{
    char name[32];
    struct stat about;
    sprintf(name, "table-%zu", job->count);
    FILE *file = fopen(name, "r");
    CHECK(file && stat(name, &about) == 0);
    job->table = block_alloc((size_t)about.st_size);
    CHECK(fread(job->table, (size_t)about.st_size, 1, file) == 1);
    fclose(file);
    size_t size = job->count * sizeof *job->origins;
    job->origins = size ? memset(block_alloc(size), 0xFF, size) : NULL;
    return 0;
}
