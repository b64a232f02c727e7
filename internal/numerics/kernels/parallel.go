package kernels

import (
	"math/bits"

	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// maxParts is the most parts that a job is cut into.
const maxParts = 32

// partsFor returns into how many parts to cut a job that streams about so many
// numbers. A part takes some tens of microseconds at least, as waking a core
// does, and a power of two of them shares out evenly.
func partsFor(work int) int {
	const grain = 1 << 18
	return 1 << (bits.Len(uint(min(max(work/grain, 1), maxParts))) - 1)
}

// inParallel is for set-up work, which may allocate.
func inParallel(parts int, do func(part int)) {
	if parts == 1 {
		do(0)
		return
	}
	new(parallel.Team).Run(parallel.Func(func(_, part int) { do(part) }), parts, parts)
}

// InRanges calls do for ranges that cover [0, n), on all cores if the whole takes
// as long as streaming work numbers does. It is for set-up, and allocates.
func InRanges(n, work int, do func(from, to int)) {
	parts := partsFor(work)
	inParallel(parts, func(k int) { do(share(n, parts-1-k, parts)) }) // late rows of a triangle are the longest
}

// share returns the k-th of so many ranges that cover [0, n), cut at multiples of
// a cache line.
func share(n, k, parts int) (from, to int) {
	size := ((n+parts-1)/parts + 7) &^ 7
	return min(k*size, n), min((k+1)*size, n)
}
