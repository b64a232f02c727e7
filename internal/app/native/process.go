package native

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/trustvar/trustvar/internal/dynlib"
)

const (
	// stackVariable sets the size of the library's stack, in MiB.
	stackVariable = "TRUSTVAR_STACK_MIB"

	// defaultStack holds a dozen automatic arrays of 10⁷ doubles. Only the pages
	// that are touched take memory.
	defaultStack = 1 << 30
	leastStack   = 8 << 20
	guardSize    = 1 << 20
)

// libc is what is used of the C library.
type libc struct {
	attrInit     func(attr *threadAttributes) int32
	setStackSize func(attr *threadAttributes, size uintptr) int32
	setGuardSize func(attr *threadAttributes, size uintptr) int32
	createThread func(thread *uintptr, attr *threadAttributes, start, argument uintptr) int32
	thisThread   func() uintptr
	dup          func(fd int32) int32
	dup2         func(from, to int32) int32
	setvbuf      func(stream, buffer uintptr, mode int32, size uintptr) int32
	memcpy       func(dst *uintptr, src, size uintptr) uintptr
	signal       func(number int32, handler uintptr) uintptr
	atExit       func(handler, argument, owner uintptr) int32
	exit         func(status int32)
}

// threadAttributes has room for a pthread_attr_t on every system.
type threadAttributes [16]uint64

// process is this program, set up for code that expects to run in a C or Fortran program.
type process struct {
	libc
	thread  uintptr                // the library's thread, which makes every call to it and to MPI
	work    chan func()            // for that thread
	running atomic.Pointer[string] // what the library is doing, if anything
}

func newProcess() (*process, error) {
	system, err := dynlib.System()
	if err != nil {
		return nil, err
	}
	if err := stopPreemptionSignals(); err != nil {
		return nil, err
	}
	p := &process{work: make(chan func())}
	if missing := system.BindAll(map[string]any{
		"pthread_attr_init": &p.attrInit, "pthread_attr_setstacksize": &p.setStackSize,
		"pthread_attr_setguardsize": &p.setGuardSize, "pthread_create": &p.createThread, "pthread_self": &p.thisThread,
		"dup": &p.dup, "dup2": &p.dup2, "setvbuf": &p.setvbuf, "memcpy": &p.memcpy,
		"signal": &p.signal, "__cxa_atexit": &p.atExit, "exit": &p.exit,
	}); missing != "" {
		return nil, fmt.Errorf("the system's C library has no %s", missing)
	}
	if err := p.divertPrints(system); err != nil {
		return nil, err
	}
	p.explainDeaths()
	return p, p.startThread()
}

// stopPreemptionSignals keeps Go from sending itself SIGURG, which PETSc traps as a
// fatal error. Go reads the setting only as it starts, so the program replaces itself.
func stopPreemptionSignals() error {
	const setting = "asyncpreemptoff=1"
	settings := os.Getenv("GODEBUG")
	if strings.HasSuffix(","+settings, ","+setting) { // the last one counts
		return nil
	}
	self, err := os.Executable()
	if err == nil {
		err = os.Setenv("GODEBUG", strings.TrimPrefix(settings+","+setting, ","))
	}
	if err == nil {
		err = syscall.Exec(self, os.Args, os.Environ())
	}
	return fmt.Errorf("cannot start again with GODEBUG=%s, as a library needs: %w", setting, err)
}

// divertPrints keeps standard output for the handshake, and sends the library's
// prints to standard error unbuffered, so that a crash loses none of them.
func (p *process) divertPrints(system *dynlib.Library) error {
	if fd := p.dup(1); fd >= 0 {
		replacedStdout, os.Stdout = os.Stdout, os.NewFile(uintptr(fd), "/dev/stdout")
		p.dup2(2, 1)
	}
	const unbuffered = 2 // _IONBF
	symbol := "stdout"
	if runtime.GOOS == "darwin" {
		symbol = "__stdoutp"
	}
	if variable := system.Address(symbol); variable != 0 {
		var stream uintptr
		p.memcpy(&stream, variable, unsafe.Sizeof(stream))
		p.setvbuf(stream, 0, unbuffered, 0)
	}
	return os.Setenv("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")
}

// replacedStdout keeps the garbage collector from closing descriptor 1.
var replacedStdout *os.File //nolint:unused // it is there to be reachable

// explainDeaths arranges that the host can tell why a library has ended the process.
func (p *process) explainDeaths() {
	// Go's handlers would print pages of Go's own stacks and exit with status 2. With the
	// system's default action, the host learns the signal, and a debugger gets a core file.
	const byDefault = 0 // SIG_DFL
	for _, signal := range []syscall.Signal{syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGILL, syscall.SIGABRT, syscall.SIGTRAP} {
		p.signal(int32(signal), byDefault)
	}
	// A bare STOP prints nothing and exits with status 0.
	p.atExit(dynlib.Callback(func(uintptr) {
		if during := p.running.Load(); during != nil {
			fmt.Fprintf(os.Stderr, "trustvar: the library ended the program in %s, by STOP, exit(), MPI_Abort or a run-time error\n", *during)
		}
	}), 0, 0)
}

// flushUnitsAtExit has gfortran's open files written out. Its run-time library does
// that in an ELF destructor, which exit runs only in a program that C has started.
func (p *process) flushUnitsAtExit(file *dynlib.Library) {
	var flush func(unit *int32)
	if !file.Bind(&flush, "_gfortran_flush_i4") {
		return
	}
	p.atExit(dynlib.Callback(func(uintptr) {
		done := make(chan struct{})
		go func() {
			flush(nil) // every unit
			close(done)
		}()
		select {
		case <-done:
		case <-time.After(time.Second): // an error in a READ or WRITE exits with its unit locked
		}
	}), 0, 0)
}

// startThread starts the thread that makes every call. Go's own threads have the
// stack of `ulimit -s`, which a few automatic arrays overflow.
func (p *process) startThread() error {
	size, least := uintptr(defaultStack), uintptr(leastStack)
	if text := os.Getenv(stackVariable); text != "" {
		mib, err := strconv.ParseUint(text, 10, 24)
		if err != nil || mib == 0 {
			return fmt.Errorf("%s is %q, but must be a positive whole number of MiB, such as 4096", stackVariable, text)
		}
		size, least = uintptr(mib)<<20, uintptr(mib)<<20
	}
	// Go keeps a callback on the thread that made it.
	loop := dynlib.Callback(func(uintptr) uintptr {
		for f := range p.work {
			f()
		}
		return 0
	})
	attr := new(threadAttributes)
	p.attrInit(attr)
	p.setGuardSize(attr, guardSize)
	for ; size >= least; size /= 2 { // a batch system may limit the address space
		if p.setStackSize(attr, size) == 0 && p.createThread(&p.thread, attr, loop, 0) == 0 {
			return nil
		}
	}
	return fmt.Errorf("the system refuses a thread with a stack of %d MiB; set %s lower", least>>20, stackVariable)
}

// run runs f on the library's thread, which the caller may be on already.
func (p *process) run(f func()) {
	if p.thisThread() == p.thread {
		f()
		return
	}
	done := make(chan struct{})
	p.work <- func() {
		f()
		close(done)
	}
	<-done
}

// call is run for an f that enters the library. what names the place, in case it never returns.
func (p *process) call(what string, f func()) {
	p.run(func() {
		p.running.Store(&what)
		f()
		p.running.Store(nil)
	})
}

// quit ends the process for a reason that cannot be returned to the host, which shows its last prints.
func quit(reason error) {
	fmt.Fprintln(os.Stderr, "trustvar:", reason)
	os.Exit(1)
}

// end exits as C does, which writes out the files that the library has left open.
func (p *process) end() { p.run(func() { p.exit(0) }) }
