#include "chash.h"

/* The Makefile passes the contents of the VERSION file. */
#ifndef CHASH_VERSION
#define CHASH_VERSION "unversioned"
#endif

const char *chash_version(void)
{
    return CHASH_VERSION;
}
