// Package mpi calls the MPI that a user's shared library was linked with, so that trustvar
// itself is linked with none. It knows the two binary interfaces in use: that of Open MPI, and
// that of MPICH, which Intel MPI, MVAPICH and Cray MPICH share.
package mpi

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unsafe"

	"github.com/trustvar/trustvar/internal/dynlib"
)

// handle is a communicator, a datatype, an operation or a request. It is a pointer in Open MPI
// and an int in MPICH. Both are passed in one register, and an int that MPI writes through a
// pointer fills the low half.
type handle uintptr

// constants are the values that mpi.h would give a C compiler.
type constants struct {
	world          handle  // MPI_COMM_WORLD
	bytes, doubles handle  // MPI_BYTE, MPI_DOUBLE
	bitwiseOr, sum handle  // MPI_BOR, MPI_SUM
	noStatus       uintptr // MPI_STATUS_IGNORE
}

var mpichConstants = constants{
	world: 0x44000000, bytes: 0x4c00010d, doubles: 0x4c00080b, bitwiseOr: 0x58000008, sum: 0x58000003, noStatus: 1,
}

// openMPIConstants are the addresses of variables.
func openMPIConstants(file *dynlib.Library) constants {
	address := func(name string) handle { return handle(file.Address("ompi_mpi_" + name)) }
	return constants{
		world: address("comm_world"), bytes: address("byte"), doubles: address("double"),
		bitwiseOr: address("op_bor"), sum: address("op_sum"),
	}
}

// mpichFamily matches the versions of the libraries that have MPICH's interface.
var mpichFamily = regexp.MustCompile(`MPICH|MVAPICH|Intel\(R\) MPI`)

// funneled is MPI_THREAD_FUNNELED: a process may have many threads, but only one calls MPI.
const funneled = 1

// functions are those of MPI's C interface that are used. Each returns 0 or an error code.
type functions struct {
	initialized, finalized func(flag *int32) int32
	initThread             func(argc, argv uintptr, required int32, provided *int32) int32
	finalize               func() int32
	commRank, commSize     func(comm handle, result *int32) int32
	commSplit              func(comm handle, color, key int32, result *handle) int32
	commToFortran          func(comm handle) int32 // nil in MPICH, where the two are equal

	send       func(data unsafe.Pointer, count int32, datatype handle, to, tag int32, comm handle) int32
	recv       func(data unsafe.Pointer, count int32, datatype handle, from, tag int32, comm handle, status uintptr) int32
	bcast      func(data unsafe.Pointer, count int32, datatype handle, root int32, comm handle) int32
	allgather  func(own unsafe.Pointer, count int32, datatype handle, all unsafe.Pointer, each int32, allType, comm handle) int32
	allreduce  func(own, result unsafe.Pointer, count int32, datatype, operation, comm handle) int32
	iallreduce func(own, result unsafe.Pointer, count int32, datatype, operation, comm handle, request *handle) int32
	test       func(request *handle, done *int32, status uintptr) int32

	// sleep is C's usleep. Go's timers cannot wait for less than a millisecond.
	sleep func(microseconds uint32) int32
}

// Library is an MPI implementation that has been loaded. All its methods, and those of its
// communicators, must be called on one thread.
type Library struct {
	// Name is the implementation and its version, such as "Open MPI v4.1.4".
	Name string

	functions
	constants
}

// ErrNotLinked is the error of [Find] for a library that has no MPI.
var ErrNotLinked = errors.New("it is not linked with MPI")

// Find returns the MPI that file was linked with.
func Find(file *dynlib.Library) (*Library, error) {
	if file.Address("MPI_Init") == 0 {
		return nil, ErrNotLinked
	}
	m := &Library{Name: versionOf(file), constants: openMPIConstants(file)}
	switch {
	case m.world != 0:
		file.Bind(&m.commToFortran, "MPI_Comm_c2f")
	case mpichFamily.MatchString(m.Name):
		m.constants = mpichConstants
	default:
		return nil, fmt.Errorf("it is linked with %s, but trustvar knows only Open MPI and the MPICH family", m.Name)
	}
	missing := file.BindAll(map[string]any{
		"MPI_Initialized": &m.initialized, "MPI_Finalized": &m.finalized, "MPI_Init_thread": &m.initThread,
		"MPI_Finalize": &m.finalize, "MPI_Comm_rank": &m.commRank, "MPI_Comm_size": &m.commSize,
		"MPI_Comm_split": &m.commSplit, "MPI_Send": &m.send, "MPI_Recv": &m.recv, "MPI_Bcast": &m.bcast,
		"MPI_Allgather": &m.allgather, "MPI_Allreduce": &m.allreduce, "MPI_Iallreduce": &m.iallreduce, "MPI_Test": &m.test,
		"usleep": &m.sleep,
	})
	if missing != "" {
		return nil, fmt.Errorf("it is linked with %s, which lacks %s; trustvar needs MPI 3 or later", m.Name, missing)
	}
	// Open MPI loads its components later, and in some builds they expect to find its symbols.
	return m, file.MakeGlobal()
}

// versionOf returns the first words with which an MPI describes itself.
func versionOf(file *dynlib.Library) string {
	var get func(text *byte, length *int32) int32
	if !file.Bind(&get, "MPI_Get_library_version") {
		return "an MPI older than version 3"
	}
	text := make([]byte, 1<<14) // MPI_MAX_LIBRARY_VERSION_STRING is 8192 in MPICH, and less in Open MPI
	get(&text[0], new(int32))
	line, _, _ := strings.Cut(dynlib.GoString(&text[0]), "\n")
	line, _, _ = strings.Cut(line, ",")
	return strings.Join(strings.Fields(strings.Replace(line, "Version:", "", 1)), " ")
}

// ask returns the int that a function writes.
func ask(f func(*int32) int32) int {
	result := new(int32)
	check(f(result))
	return int(*result)
}

// check ends the process if a call has failed. By default MPI has done so already.
func check(code int32) {
	if code != 0 {
		panic(fmt.Sprintf("a call to MPI failed with the error code %d", code))
	}
}

// Start calls MPI_Init_thread unless MPI has been started already, and returns MPI_COMM_WORLD.
func (m *Library) Start() *Comm {
	if ask(m.initialized) == 0 {
		check(m.initThread(0, 0, funneled, new(int32)))
	}
	return m.newComm(m.world)
}

// End calls MPI_Finalize unless that has been done already. All the ranks must call it.
func (m *Library) End() {
	if ask(m.finalized) == 0 {
		check(m.finalize())
	}
}
