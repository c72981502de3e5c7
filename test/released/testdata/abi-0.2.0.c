/* What release 0.2.0 added to the ABI of abi-0.1.0.c. */
#include <stdio.h>

#include "chash.h"

int chash_set_load_floor(chash_t *ring, int floor);

int main(void)
{
    chash_t *ring = chash_new("");
    printf("chash_set_load_floor: %d\n", chash_set_load_floor(ring, 4));
    chash_free(ring);
    return 0;
}
