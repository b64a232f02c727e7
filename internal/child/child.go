// Package child runs a plugin's process, or a command's, so that nothing of it is left behind,
// and keeps what is needed to explain its death.
package child

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
)

// drainTime limits the wait for a dead child's output. Only a descendant that
// has left the session can hold the pipes open for so long.
const drainTime = time.Second

// Process is a child in a session or process group of its own. When the child or the
// host ends, so does the rest of that session or group.
type Process struct {
	// Stdout and Stderr take what the child prints.
	Stdout, Stderr *Stream

	cmd    *exec.Cmd
	guard  *Guard
	keep   func(line []byte) bool
	exited chan struct{}
	done   chan struct{}

	mu     sync.Mutex
	reaped bool // it has been waited for, so its number may now be another process's
}

// Config describes a child. It has no standard input.
type Config struct {
	Command []string
	Dir     string
	Env     []string // added to this process's environment
	Guard   *Guard   // ends the child if this process dies

	// Stdout and Stderr, if not nil, receive what the child prints, all but the handshake.
	Stdout, Stderr io.Writer

	// Keep, if not nil, is shown each line of both outputs, and says whether to pass it on.
	Keep func(line []byte) bool

	// SameSession gives the child only a process group of its own. MPI ranks need that:
	// Linux schedules each session apart, so a waiting rank could not yield to another.
	SameSession bool
}

// Start runs a child that has a single output.
func Start(command []string, dir string, env []string, output io.Writer, guard *Guard) (*Process, error) {
	return Config{Command: command, Dir: dir, Env: env, Guard: guard, Stdout: output, Stderr: output}.Start()
}

// Start runs the child.
func (c Config) Start() (*Process, error) {
	cmd, err := resolve(c.Command, c.Dir)
	if err != nil {
		return nil, err
	}
	cmd.Env = append(cmd.Environ(), c.Env...)
	p := &Process{cmd: cmd, guard: c.Guard, keep: c.Keep, exited: make(chan struct{}), done: make(chan struct{})}
	cmd.SysProcAttr = attributes(p.guard != nil, !c.SameSession)
	p.Stdout, p.Stderr = newStream(c.Stdout, true), newStream(c.Stderr, false)
	started := make(chan error)
	go p.run(started)
	if err := <-started; err != nil {
		p.guard.Sweep()
		if path, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("%s: %w", path.Path, path.Err)
		}
		return nil, err
	}
	return p, nil
}

// resolve finds the program as a shell in dir would.
func resolve(command []string, dir string) (*exec.Cmd, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("its working folder %s is not a folder", dir)
	}
	name, err := Find(command[0], dir)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(name, command[1:]...)
	cmd.Dir = dir
	return cmd, nil
}

// Find returns the name by which to run a program. A bare name must be on the PATH, and is
// returned as it is. A relative path is joined to dir, which must be absolute.
func Find(name, dir string) (string, error) {
	switch {
	case filepath.IsAbs(name):
		return name, nil
	case filepath.Base(name) != name:
		return filepath.Join(dir, name), nil
	}
	if _, err := exec.LookPath(name); err == nil {
		return name, nil
	}
	if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
		return "", fmt.Errorf("%s is not on the PATH; for the file in %s, write ./%[1]s", name, dir)
	}
	if words := strings.Fields(name); len(words) > 1 {
		return "", fmt.Errorf("%s is not on the PATH; no shell splits a command, so write [%s]", name, strings.Join(words, ", "))
	}
	return "", fmt.Errorf("%s is not on the PATH", name)
}

// run starts the child, copies its output, and cleans up when it has ended.
func (p *Process) run(started chan<- error) {
	// Linux sends the parent-death signal when the thread that started the child
	// ends, and Go ends a thread that some other goroutine leaves locked.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	pipes, err := p.spawn()
	started <- err
	if err != nil {
		return
	}
	var copying sync.WaitGroup
	for stream, pipe := range pipes {
		copying.Go(func() {
			stream.copyFrom(pipe, p.keep)
			stream.flush()
		})
	}

	_ = p.cmd.Wait() // Status tells the outcome
	close(p.exited)
	p.guard.Sweep()
	p.mu.Lock()
	killGroup(p.cmd.Process)
	p.reaped = true
	p.mu.Unlock()

	hangUp := sync.OnceFunc(func() {
		for _, pipe := range pipes {
			_ = pipe.Close()
		}
	})
	timer := time.AfterFunc(drainTime, hangUp)
	copying.Wait()
	timer.Stop()
	hangUp()
	close(p.done)
	p.Stdout.giveUp() // after done, so that whoever learns of it may ask for Status
}

// spawn starts the child and returns the pipes to read its output from. With the
// pipes of os/exec, Wait would also wait for the child's descendants.
func (p *Process) spawn() (map[*Stream]*os.File, error) {
	outR, outW, outErr := os.Pipe()
	errR, errW, errErr := os.Pipe()
	err := errors.Join(outErr, errErr)
	if err == nil {
		p.cmd.Stdout, p.cmd.Stderr = outW, errW
		err = p.cmd.Start()
	}
	_, _ = outW.Close(), errW.Close()
	if err != nil {
		_, _ = outR.Close(), errR.Close()
		return nil, err
	}
	p.guard.watch(p.Pid())
	return map[*Stream]*os.File{p.Stdout: outR, p.Stderr: errR}, nil
}

// Pid returns the child's process number.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Exited is closed as soon as the child itself has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Done is closed when the child has ended and all its output has been passed on.
func (p *Process) Done() <-chan struct{} { return p.done }

// Handshake waits for the handshake line, and returns it with its newline, or ""
// if the child ends without one. Call it once.
func (p *Process) Handshake() string { return <-p.Stdout.handshake }

// Kill ends the child and its session, by SIGTERM and after three seconds by
// SIGKILL, and waits for Done.
func (p *Process) Kill() {
	p.guard.Sweep()
	p.mu.Lock()
	if !p.reaped {
		killGroup(p.cmd.Process)
	}
	p.mu.Unlock()
	<-p.done
}

// Status says how the child ended: "exit status 2", "signal: killed". Call it
// after Done.
func (p *Process) Status() string { return p.cmd.ProcessState.String() }

// Succeeded reports whether the child exited with status 0. Call it after Done.
func (p *Process) Succeeded() bool { return p.cmd.ProcessState.Success() }

// Signalled reports whether a signal ended the child. Call it after Done.
func (p *Process) Signalled() bool { return !p.cmd.ProcessState.Exited() }

// Killed reports whether SIGKILL ended the child, or the program that it wraps.
// Call it after Done.
func (p *Process) Killed() bool { return p.endedBy(syscall.SIGKILL) }

// Terminated is like Killed, for SIGTERM.
func (p *Process) Terminated() bool { return p.endedBy(syscall.SIGTERM) }

func (p *Process) endedBy(signal syscall.Signal) bool {
	status, ok := p.cmd.ProcessState.Sys().(syscall.WaitStatus)
	return ok && (status.Signaled() && status.Signal() == signal || status.ExitStatus() == 128+int(signal))
}

// LastPrinted returns when the child last wrote to its standard error, or failing that
// to its standard output.
func (p *Process) LastPrinted() time.Time { return cmp.Or(p.Stderr.lastTime(), p.Stdout.lastTime()) }

// LastWords returns the last lines of the child's standard error, or failing
// that of its standard output.
func (p *Process) LastWords() []string {
	if lines := p.Stderr.last(); len(lines) > 0 {
		return lines
	}
	return p.Stdout.last()
}
