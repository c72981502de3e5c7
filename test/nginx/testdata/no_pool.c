// ngx_array_push as OpenResty's --with-no-pool-patch leaves it, so far as its caller can tell: an array
// has a sixth word, which is overwritten as the array grows.

#include <stdint.h>

void *ngx_array_push(void *array);

int pushes;

void *push_without_pool(uintptr_t *array) {
    pushes++;
    array[5] = 8;
    return ngx_array_push(array);
}
