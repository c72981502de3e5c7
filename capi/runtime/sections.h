/* Where go_sections.ld puts the parts of Go. */
#ifndef SECTIONS_H
#define SECTIONS_H

#include <stdint.h>

#pragma GCC visibility push(hidden)
extern void (*const go_constructor[])(int argc, char **argv);
extern uintptr_t go_data[], go_data_end[], go_first_data[];
extern char go_zeros[], go_zeros_end[];
extern char __ehdr_start[]; /* the linker's name for the library's first byte */
#pragma GCC visibility pop

/* AddressSanitizer would object to the gaps that it leaves between cgo's variables. */
#define ACROSS_VARIABLES __attribute__((no_sanitize_address))

#endif
