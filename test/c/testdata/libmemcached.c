/* Usage: libmemcached [HOST PORT WEIGHT]... -- [KEY]...
 * Prints the index of the server that libmemcached gives each key. It connects to none. */
#include <libmemcached/memcached.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    memcached_st *client = memcached_create(NULL);
    memcached_behavior_set(client, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1);
    memcached_server_list_st servers = NULL; /* Adding them one by one would build the continuum for each. */
    memcached_return_t error;
    int at = 1;
    for (; strcmp(argv[at], "--") != 0; at += 3)
        servers = memcached_server_list_append_with_weight(servers, argv[at], (in_port_t)atoi(argv[at + 1]),
                                                           (uint32_t)atoi(argv[at + 2]), &error);
    if (!servers || memcached_server_push(client, servers))
        return 1;
    memcached_server_list_free(servers);
    while (++at < argc)
        printf("%u\n", memcached_generate_hash(client, argv[at], strlen(argv[at])));
    memcached_free(client);
    return 0;
}
