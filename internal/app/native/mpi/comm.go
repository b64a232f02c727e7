package mpi

import (
	"slices"
	"time"
	"unsafe"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

const (
	// longestMessage is in bytes. MPI counts with an int, so a long vector travels in pieces.
	longestMessage = 16 << 20

	// A rank that waits sleeps for a twentieth of the time that it has waited so far, so it wakes
	// at most 5% late. The system cannot time a sleep that is under shortestSleep.
	sleepFraction = 20
	shortestSleep = 50 * time.Microsecond
	longestSleep  = 5 * time.Millisecond
)

// Comm is a communicator. Rank and Size are this process's number, from 0, and the number of
// processes. All of them must call its methods together, except Fortran.
type Comm struct {
	Rank, Size int

	mpi    *Library
	handle handle
	flags  [2]byte // what Meet sends and receives, which MPI holds on to between calls
}

func (m *Library) newComm(h handle) *Comm {
	return &Comm{
		Rank: ask(func(rank *int32) int32 { return m.commRank(h, rank) }),
		Size: ask(func(size *int32) int32 { return m.commSize(h, size) }),
		mpi:  m, handle: h,
	}
}

// Split returns a new communicator of the ranks that give the same group, in their present order.
func (c *Comm) Split(group int) *Comm {
	result := new(handle)
	check(c.mpi.commSplit(c.handle, int32(group), int32(c.Rank), result))
	return c.mpi.newComm(*result)
}

// Fortran returns the communicator's handle in Fortran, which C converts with MPI_Comm_f2c.
func (c *Comm) Fortran() int32 {
	if c.mpi.commToFortran == nil {
		return int32(c.handle)
	}
	return c.mpi.commToFortran(c.handle)
}

// Meet waits for all the ranks, and returns the bitwise OR of their flags. It sleeps meanwhile,
// whereas MPI's own wait would keep a core busy that the host may need. If patience runs out
// first it returns false, and the process must then exit.
func (c *Comm) Meet(flags byte, patience time.Duration) (all byte, met bool) {
	request, done := new(handle), new(int32)
	c.flags[0] = flags
	check(c.mpi.iallreduce(unsafe.Pointer(&c.flags[0]), unsafe.Pointer(&c.flags[1]), 1, c.mpi.bytes, c.mpi.bitwiseOr, c.handle, request))
	for began := time.Now(); ; {
		if check(c.mpi.test(request, done, c.mpi.noStatus)); *done != 0 {
			return c.flags[1], true
		}
		waited := time.Since(began)
		if waited > patience {
			return 0, false
		}
		if nap := min(waited/sleepFraction, longestSleep); nap >= shortestSleep {
			c.mpi.sleep(uint32(nap.Microseconds()))
		}
	}
}

// Broadcast returns the data that the rank root gives.
func (c *Comm) Broadcast(root int, data []byte) []byte {
	length := []int{len(data)}
	c.broadcast(root, memory.Bytes(length))
	if c.Rank != root {
		data = make([]byte, length[0])
	}
	c.broadcast(root, data)
	return data
}

func (c *Comm) broadcast(root int, data []byte) {
	inPieces(data, func(piece unsafe.Pointer, n int32) int32 {
		return c.mpi.bcast(piece, n, c.mpi.bytes, int32(root), c.handle)
	})
}

// Sum replaces each of a few values by its sum over the ranks.
func (c *Comm) Sum(values []float64) {
	own := unsafe.Pointer(unsafe.SliceData(slices.Clone(values)))
	check(c.mpi.allreduce(own, unsafe.Pointer(unsafe.SliceData(values)), int32(len(values)), c.mpi.doubles, c.mpi.sum, c.handle))
}

// AllGather returns the value that each rank gives, in their order. T must hold no pointers.
func AllGather[T any](c *Comm, own T) []T {
	all, size := make([]T, c.Size), int32(unsafe.Sizeof(own))
	check(c.mpi.allgather(unsafe.Pointer(&own), size, c.mpi.bytes, unsafe.Pointer(&all[0]), size, c.mpi.bytes, c.handle))
	return all
}

// Scatter cuts rank 0's whole vector into parts of the given lengths, one for each rank in turn,
// and fills part with this rank's. Only rank 0 needs whole.
func (c *Comm) Scatter(part, whole []float64, lengths []int) {
	if c.Rank != 0 {
		c.receive(part, 0)
		return
	}
	withOthers(whole[copy(part, whole):], lengths, c.send)
}

// Gather is the reverse of [Comm.Scatter].
func (c *Comm) Gather(whole, part []float64, lengths []int) {
	if c.Rank != 0 {
		c.send(part, 0)
		return
	}
	withOthers(whole[copy(whole, part):], lengths, c.receive)
}

// withOthers calls transfer with the part of each rank after rank 0. rest is those parts end to end.
func withOthers(rest []float64, lengths []int, transfer func(part []float64, rank int)) {
	for rank := 1; rank < len(lengths); rank++ {
		transfer(rest[:lengths[rank]], rank)
		rest = rest[lengths[rank]:]
	}
}

func (c *Comm) send(v []float64, to int) {
	inPieces(memory.Bytes(v), func(piece unsafe.Pointer, n int32) int32 {
		return c.mpi.send(piece, n, c.mpi.bytes, int32(to), 0, c.handle)
	})
}

func (c *Comm) receive(v []float64, from int) {
	inPieces(memory.Bytes(v), func(piece unsafe.Pointer, n int32) int32 {
		return c.mpi.recv(piece, n, c.mpi.bytes, int32(from), 0, c.handle, c.mpi.noStatus)
	})
}

func inPieces(data []byte, transfer func(piece unsafe.Pointer, n int32) int32) {
	for piece := range slices.Chunk(data, longestMessage) {
		check(transfer(unsafe.Pointer(&piece[0]), int32(len(piece))))
	}
}
