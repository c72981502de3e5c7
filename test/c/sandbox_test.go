package c_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// deniedGroups has the groups that hosts.md says a unit may deny, as systemd 252 lists them, less
// the names that no 64-bit kernel has.
var deniedGroups = map[string]string{
	"@ipc": `memfd_create mq_getsetattr mq_notify mq_open mq_timedreceive mq_timedsend mq_unlink msgctl msgget msgrcv
		msgsnd pipe pipe2 process_madvise process_vm_readv process_vm_writev semctl semget semop semtimedop shmat shmctl
		shmdt shmget`,
	"@cpu-emulation": "modify_ldt",
	"@debug":         "lookup_dcookie perf_event_open pidfd_getfd ptrace",
	"@keyring":       "add_key keyctl request_key",
	"@memlock":       "mlock mlock2 mlockall munlock munlockall",
	"@mount":         "chroot fsconfig fsmount fsopen fspick mount mount_setattr move_mount open_tree pivot_root umount2",
	"@obsolete": `_sysctl afs_syscall create_module get_kernel_syms getpmsg putpmsg query_module security sysfs tuxcall
		uselib ustat vserver`,
	"@privileged": `acct adjtimex bpf capset chown clock_adjtime clock_settime delete_module fanotify_init fanotify_mark
		fchown fchownat finit_module init_module ioperm iopl kexec_file_load kexec_load lchown nfsservctl
		open_by_handle_at quotactl quotactl_fd reboot setdomainname setfsuid sethostname settimeofday swapoff swapon
		vhangup`,
	"@resources": `ioprio_set mbind migrate_pages move_pages sched_setaffinity sched_setattr sched_setparam
		sched_setscheduler set_mempolicy set_mempolicy_home_node setpriority setrlimit`,
	"@setuid": "setgid setgroups setregid setresgid setresuid setreuid setuid",
}

func TestUnderSystemdsFilters(t *testing.T) {
	t.Parallel()
	manual := hosts.ReadFile(t, hosts.Path("docs/hosts.md"))
	var numbers strings.Builder
	for group, calls := range deniedGroups {
		if !strings.Contains(manual, "`"+group+"`") {
			t.Errorf("hosts.md does not name %s", group)
		}
		for call := range strings.FieldsSeq(calls) {
			fmt.Fprintf(&numbers, "#ifdef SYS_%s\nSYS_%[1]s,\n#endif\n", call)
		}
	}
	denied := hosts.WriteFile(t, t.TempDir(), "denied.h", numbers.String())
	program := hosts.Link(t, "testdata/sandbox.c", fmt.Sprintf("-DDENIED=%q", denied))
	runQuietly(t, hosts.Command{Args: []string{program}})
}
