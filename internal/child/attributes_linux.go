package child

import "syscall"

// attributes gives the child a session, or else a process group. Either hides it from the
// terminal's Ctrl-C and marks its descendants. Without a guard, the kernel kills the child if
// the host dies. With a guard it must not, since a launcher needs time to clean up.
func attributes(guarded, session bool) *syscall.SysProcAttr {
	a := &syscall.SysProcAttr{Setsid: session, Setpgid: !session}
	if !guarded {
		a.Pdeathsig = syscall.SIGKILL
	}
	return a
}
