/* As it was before Linux 5.9. */
#include_next <sys/syscall.h>
#undef SYS_close_range
#undef __NR_close_range
