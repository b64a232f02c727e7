package native

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/trustvar/trustvar/internal/dynlib"
)

// abiVersion is TRUSTVAR_ABI_VERSION of trustvar.h.
const abiVersion = 1

// library is the functions of trustvar.h. Those that are not defined are nil.
type library struct {
	*process
	file *dynlib.Library
	name string // of the file, for messages

	setup                       func(p *shared) int32
	apply, multiply, covariance func(p *shared, x, y *float64) int32
	tangent, adjoint            func(p *shared, x, v, result *float64) int32
	background, write           func(p *shared, x *float64) int32
	finish                      func(p *shared)
	startMPI                    func()

	repeatsSetup bool // it was built with a header that says that setup may come again

	lookup  uintptr   // the callback for options
	current *instance // touched only on the library's thread, or during a call
	job     job
}

// BuiltOncePerProcess tells the server that a change of options takes a new process.
func (l *library) BuiltOncePerProcess() bool { return !l.repeatsSetup }

func load(path string) (*library, error) {
	p, err := newProcess()
	if err != nil {
		return nil, err
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no library %s; has it been built?", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a file, so it is not a shared library", path)
	}
	if filepath.Base(path) == path { // the loader would look for a bare name among the system's libraries
		path = "./" + path
	}

	// The host shows only the start of a long line, so these messages are broken into several lines.
	l := &library{process: p, name: filepath.Base(path)}
	p.call("its initialisers", func() { l.file, err = dynlib.Open(path) })
	if err != nil {
		return nil, fmt.Errorf("%s cannot be loaded as a shared library:\n%s\n%s",
			l.name, strings.TrimPrefix(err.Error(), path+": "), loadingAdvice(err.Error()))
	}
	if err := l.bind(l.file); err != nil {
		return nil, fmt.Errorf("%s %w", l.name, err)
	}
	p.flushUnitsAtExit(l.file)
	l.lookup = dynlib.Callback(func(name *byte, k int32, length *int64) uintptr {
		return l.current.answer(dynlib.GoString(name), kind(k), length)
	})
	return l, nil
}

// loadingAdvice says what to do about the loader's reason for refusing a library.
func loadingAdvice(reason string) string {
	if strings.Contains(reason, "cannot enable executable stack") {
		return "It needs an executable stack, which glibc 2.41 and later refuse to a library.\n" +
			"If it passes a contained procedure or a nested function as an argument, move that to a module,\n" +
			"or compile with -ftrampoline-impl=heap (GCC 14). If not, link with -Wl,-z,noexecstack.\n" +
			"To load it as it is, set GLIBC_TUNABLES=glibc.rtld.execstack=2"
	}
	return "Build it on this system with -shared -fPIC, and link it with all that it calls"
}

func (l *library) bind(file *dynlib.Library) error {
	var version func() int32
	if !file.Bind(&version, "trustvar_abi_version") {
		return errors.New("is not a trustvar plugin: it does not define trustvar_abi_version.\n" +
			"In C, include trustvar.h; in Fortran, compile trustvar.f90 into the library")
	}
	var built int32
	l.call("trustvar_abi_version", func() { built = version() })
	if built != abiVersion {
		return fmt.Errorf("was built for version %d of the C interface, but this trustvar has version %d.\n"+
			"Build it again with the trustvar.h or trustvar.f90 that `trustvar plugin new` writes", built, abiVersion)
	}

	l.repeatsSetup = file.Address("trustvar_repeats_setup") != 0
	file.Bind(&l.finish, "trustvar_finish")
	file.Bind(&l.startMPI, "trustvar_start_mpi")
	file.Bind(&l.write, "trustvar_write")
	background, covariance := file.Bind(&l.background, "trustvar_background"), file.Bind(&l.covariance, "trustvar_covariance")
	setup, multiply := file.Bind(&l.setup, "trustvar_setup"), file.Bind(&l.multiply, "trustvar_multiply")
	apply := file.Bind(&l.apply, "trustvar_apply")
	tangent, adjoint := file.Bind(&l.tangent, "trustvar_tangent"), file.Bind(&l.adjoint, "trustvar_adjoint")
	switch {
	case !setup:
		return missing("trustvar_setup")
	case background && !covariance:
		return missing("trustvar_covariance, which a system needs")
	case covariance && apply && !background:
		return missing("trustvar_background, which a system needs")
	case background && (!apply || !tangent || !adjoint):
		return missing("all of trustvar_apply, trustvar_tangent and trustvar_adjoint, which a system needs")
	case multiply && (apply || tangent || adjoint):
		return errors.New("defines both trustvar_multiply and the functions of a map.\nA covariance needs a library of its own")
	case !multiply && !apply:
		return missing("trustvar_apply, or for a covariance trustvar_multiply")
	case tangent && !adjoint:
		return missing("trustvar_adjoint, which goes with trustvar_tangent")
	}
	return nil
}

func missing(symbol string) error {
	return fmt.Errorf("does not define %s.\nIn Fortran it needs bind(c); in C++, the very arguments that trustvar.h declares", symbol)
}
