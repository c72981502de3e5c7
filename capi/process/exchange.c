/* Writes a job for chash-builder, and reads its reply. capi/builder/wire.go is the other end. */
#define _GNU_SOURCE
#include <string.h>
#include <sys/resource.h>

#include "process.h"

/* make passes the version, with a checksum of the sources that decide a table's bytes. */
#ifndef CHASH_IDENTITY
#define CHASH_IDENTITY "unversioned"
#endif

/* In every release a request and a reply open with this much, by which each end checks the other. */
enum { IDENTITY_SIZE = 64 };
static const char identity[IDENTITY_SIZE] = "libchash " CHASH_IDENTITY;

/* The old table, the options, the down marks and the list follow. */
struct request {
    char identity[IDENTITY_SIZE];
    uint64_t kind, node, claimed_count, memory_limit;
    uint64_t old_size, options_size, down_count, list_size;
};

/* The name follows. */
struct listed_node {
    uint32_t weight, name_size;
};

/* The message, the table, the origins and the shares follow. */
struct reply {
    char identity[IDENTITY_SIZE];
    int64_t status;
    uint32_t message_size, table_size, origin_count, share_count;
};

struct reader {
    const char *at;
    size_t left;
};

static struct listed_node listed(const chash_node_t *node)
{
    return (struct listed_node){node->weight, node->name_len < NAME_BYTES_TO_READ ? (uint32_t)node->name_len : NAME_BYTES_TO_READ};
}

static struct scratch pack_list(const struct job *job, size_t *size)
{
    *size = 0;
    for (size_t i = 0; i < job->count; i++)
        *size += sizeof(struct listed_node) + listed(&job->nodes[i]).name_size;
    struct scratch list = map_scratch(*size + 1);
    char *end = list.bytes;
    for (size_t i = 0; list.bytes && i < job->count; i++) {
        struct listed_node node = listed(&job->nodes[i]);
        end = mempcpy(end, &node, sizeof node);
        end = node.name_size ? mempcpy(end, job->nodes[i].name, node.name_size) : end;
    }
    return list;
}

static uint64_t hosts_memory_limit(void)
{
    struct rlimit space = {RLIM_INFINITY, RLIM_INFINITY}, data = space;
    getrlimit(RLIMIT_AS, &space);
    getrlimit(RLIMIT_DATA, &data);
    return space.rlim_cur < data.rlim_cur ? space.rlim_cur : data.rlim_cur;
}

static bool read_next(struct reader *reader, void *destination, size_t size)
{
    if (size > reader->left)
        return false;
    if (size > 0)
        memcpy(destination, reader->at, size);
    *reader = (struct reader){reader->at + size, reader->left - size};
    return true;
}

static int fail_for_reply(const struct program *program, const char *fault)
{
    return fail_to_build("%s returned %s", program->path, fault);
}

static int read_table(const struct program *program, struct reader *reader, const struct reply *reply, struct job *job)
{
    size_t origins_size = reply->origin_count * sizeof *job->origins;
    job->table = block_alloc(reply->table_size);
    job->origins = origins_size ? block_alloc(origins_size) : NULL;
    int result = 0;
    if (!job->table || (origins_size && !job->origins))
        result = fail(CHASH_ENOMEM, "out of memory: cannot allocate %u bytes for the table", reply->table_size);
    else if (!read_next(reader, job->table, reply->table_size) || !read_next(reader, job->origins, origins_size) ||
             !answers_job(job, reply->table_size, reply->origin_count))
        result = fail_for_reply(program, "an inconsistent table");
    if (result < 0) {
        block_free(job->table, reply->table_size);
        block_free(job->origins, origins_size);
    }
    return result;
}

static int read_reply(const struct program *program, struct reader *reader, struct job *job)
{
    struct reply reply;
    if (!read_next(reader, reply.identity, IDENTITY_SIZE))
        return fail_for_reply(program, "a short reply");
    if (memcmp(reply.identity, identity, IDENTITY_SIZE) != 0) {
        forget_program(); /* An upgrade may have been half done. */
        return fail_to_build("%s is of another version: it is for %.*s, and this is %s", program->path, IDENTITY_SIZE,
                             reply.identity, identity);
    }
    bool has_header = read_next(reader, &reply.status, sizeof reply - IDENTITY_SIZE);
    size_t body = has_header ? (size_t)reply.message_size + reply.table_size + (size_t)reply.origin_count * 4 + (size_t)reply.share_count * 8 : 0;
    size_t left = reader->left;
    if (!has_header || left < body)
        return fail_for_reply(program, "a short reply");

    if (left == body && reply.status >= CHASH_ERUNTIME && reply.status <= CHASH_EINVAL) {
        read_next(reader, job->message, reply.message_size < MESSAGE_SIZE ? reply.message_size : MESSAGE_SIZE - 1);
        return fail((int)reply.status, "%s", job->message);
    }
    /* The core answers the changes that change nothing, so every other job has a table. */
    bool wants_shares = job->kind == JOB_SHARES;
    if (left != body || reply.status || reply.message_size || wants_shares != !reply.table_size || reply.share_count != job->down_count)
        return fail_for_reply(program, "an inconsistent reply");
    if (!wants_shares)
        return read_table(program, reader, &reply, job);
    return read_next(reader, job->shares, job->share_count * sizeof *job->shares) ? 0 : fail_for_reply(program, "a short reply");
}

static int exchange(const struct program *program, bool from_copy, struct job *job, char *list, size_t list_size)
{
    struct request request = {
        .kind = job->kind, .node = (uint64_t)job->node, .claimed_count = job->claimed_count, .memory_limit = hosts_memory_limit(),
        .old_size = job->old_size, .options_size = job->options_len, .down_count = job->down_count, .list_size = list_size};
    memcpy(request.identity, identity, IDENTITY_SIZE);
    const struct iovec pieces[REQUEST_PIECES] = {{&request, sizeof request}, {job->old, job->old_size},
                                                 {(void *)job->options, job->options_len}, {(void *)job->down, job->down_count},
                                                 {list, list_size}};
    struct reply_bytes reply;
    int result = run_helper(program, from_copy, pieces, &reply);
    if (result == 0)
        result = read_reply(program, &(struct reader){reply.room.bytes, reply.size}, job);
    unmap_scratch(reply.room);
    return result;
}

int run_job(struct job *job)
{
    if (job->kind == JOB_NEW && recall_blank(job))
        return 0;
    const struct program *program = find_program();
    if (!program)
        return CHASH_ERUNTIME;
    size_t list_size;
    struct scratch list = pack_list(job, &list_size);
    if (!list.bytes)
        return fail(CHASH_ENOMEM, "out of memory: cannot copy the list for chash-builder");
    /* Its path is quicker than a copy, and is allowed where an executable memfd is not. */
    int result = is_still_on_disk(program) ? exchange(program, false, job, list.bytes, list_size) : TRY_THE_COPY;
    if (result == TRY_THE_COPY)
        result = exchange(program, true, job, list.bytes, list_size);
    unmap_scratch(list);
    if (result == 0 && job->kind == JOB_NEW)
        remember_blank(job);
    return result;
}
