/* Places keys on three nodes, lets a fourth join, and counts the keys that move. */
#include <stdio.h>

#include <chash.h>

enum { KEYS = 10000 };

static int place(const chash_t *ring, int user)
{
    char key[32];
    int length = snprintf(key, sizeof key, "user:%d", user);
    return chash_get(ring, key, (size_t)length);
}

int main(void)
{
    chash_t *ring = chash_new("layout=ring");
    if (!ring || chash_add(ring, "cache-a", 1) < 0 || chash_add(ring, "cache-b", 1) < 0 ||
        chash_add(ring, "cache-c", 1) < 0) {
        fprintf(stderr, "%s\n", chash_error());
        return 1;
    }

    static int before[KEYS];
    for (int user = 0; user < KEYS; user++)
        before[user] = place(ring, user);
    for (int user = 1; user <= 5; user++)
        printf("user:%d -> %s\n", user, chash_name(ring, before[user]));

    int joined = chash_add(ring, "cache-d", 1), moved = 0, elsewhere = 0;
    for (int user = 0; user < KEYS; user++) {
        int now = place(ring, user);
        moved += now != before[user];
        elsewhere += now != before[user] && now != joined;
    }
    printf("cache-d joins: %d of %d keys move, %d of them between the old nodes\n", moved, KEYS, elsewhere);

    chash_free(ring);
    return 0;
}
