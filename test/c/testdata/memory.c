/* The library under caps on memory and threads, and the freeing of old tables. */
#include "check.h"

static void cap_growth(int resource, long megabytes)
{
    long used = status_figure(resource == RLIMIT_AS ? "VmSize:" : "VmData:");
    CHECK(set_limit(resource, (rlim_t)(used + megabytes * 1024) * 1024) == 0);
}

/* Whatever the cap, a start either works or says why not, and works once the cap is lifted. */
static void start_under_cap(int resource, long megabytes)
{
    cap_growth(resource, megabytes);
    chash_t *ring = chash_new("");
    CHECK(ring ? chash_add(ring, "a", 1) == 0 : strstr(chash_error(), "out of memory") != NULL);
    CHECK(set_limit(resource, RLIM_INFINITY) == 0 && chash_new(""));
}

/* A child needs no more than the message asks of any process, beside what it uses itself. */
static void start_in_a_child(void)
{
    chash_t *ring = chash_new("");
    IN_CHILD(CHECK(set_limit(RLIMIT_AS, (rlim_t)3 << 30) == 0 && chash_add(ring, "a", 1) == 0);
             IN_CHILD(CHECK(chash_add(ring, "b", 1) == 1)));
    IN_CHILD(cap_growth(RLIMIT_AS, 2048 + 1); CHECK(chash_add(ring, "a", 1) == 0));
    if (PORTABLE)
        return;
    IN_CHILD(cap_growth(RLIMIT_AS, 2048 - 1); CHECK_FAILS(chash_add(ring, "a", 1), CHASH_ENOMEM, "2 GB of free address space"));
    IN_CHILD(cap_growth(RLIMIT_DATA, 256 - 1); CHECK_FAILS(chash_add(ring, "a", 1), CHASH_ENOMEM, "256 MB of data"));
    IN_CHILD(cap_growth(RLIMIT_DATA, 256 + 1); CHECK(chash_add(ring, "a", 1) == 0));
}

static void start_without_threads(void)
{
    CHECK(deny_syscall(SYS_clone3, EAGAIN) == 0 && deny_syscall(SYS_clone, EAGAIN) == 0);
    CHECK_FAILS(chash_new(""), NULL, PORTABLE ? "cannot start a process" : "cannot start a thread");
}

static void change_under_cap(long megabytes)
{
    char before[17], after[17];
    chash_node_t *nodes = numbered_nodes(100000, 1);
    chash_t *ring = chash_new(""), *slots = chash_new("layout=slots slots=16777216");
    CHECK(chash_add(ring, "a", 1) == 0 && chash_fingerprint(ring, before) == 0);
    cap_growth(RLIMIT_AS, megabytes);
    for (int repeat = 0; repeat < 3; repeat++) {
        CHECK_FAILS(chash_set(ring, nodes, 100000), CHASH_ENOMEM, "out of memory");
        CHECK_FAILS(chash_add(ring, "b", 100000), CHASH_ENOMEM, "out of memory");
        CHECK_FAILS(chash_add(slots, "b", 1), CHASH_ENOMEM, "out of memory");
    }
    CHECK(chash_fingerprint(ring, after) == 0 && strcmp(before, after) == 0);
    CHECK(chash_get(ring, "k", 1) == 0 && !chash_name(ring, 1));
    CHECK(megabytes < 8 || chash_add(ring, "b", 1) == 1);
}

static void replace_heavy_nodes(void)
{
    chash_node_t *nodes = numbered_nodes(22, 5000);
    chash_t *ring = chash_new("");
    long without_table = status_figure("VmRSS:");
    CHECK(chash_set(ring, nodes, 2) == 0);
    long table = status_figure("VmRSS:") - without_table;
    for (int i = 2; i <= 20; i += 2)
        CHECK(chash_set(ring, nodes + i, 2) == 0 && status_figure("VmRSS:") < without_table + table * 3 / 2);
    chash_free(ring);
    CHECK(status_figure("VmRSS:") < without_table + table / 2);
}

int main(void)
{
    for (long megabytes = 1; megabytes < 2400; megabytes += PORTABLE ? 230 : 23)
        IN_CHILD(start_under_cap(RLIMIT_AS, megabytes));
    for (long megabytes = 1; megabytes < 400; megabytes += 13)
        IN_CHILD(start_under_cap(RLIMIT_DATA, megabytes));
    IN_CHILD(start_in_a_child());
    IN_CHILD(start_without_threads());
    for (long megabytes = 0; megabytes <= 8; megabytes += PORTABLE ? 4 : 1)
        IN_CHILD(change_under_cap(megabytes));
    IN_CHILD(change_under_cap(100));
    replace_heavy_nodes();
    return 0;
}
