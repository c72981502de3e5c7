#include "chash.h"

/* The Makefile passes the number in version.go. */
#ifndef CHASH_VERSION
#define CHASH_VERSION "unversioned"
#endif

const char *chash_version(void)
{
    return CHASH_VERSION;
}
