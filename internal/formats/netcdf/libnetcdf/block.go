package libnetcdf

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/trustvar/trustvar/internal/dynlib"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// pieceBytes is how much is read at a time, so that a variable is never held twice.
const pieceBytes = 1 << 20

func (w *worker) sendBlock(root int32, req request) {
	w.walk(root, "", func(group int32, prefix string) {
		for _, id := range w.variableIDs(group) {
			if prefix+w.variableName(group, id) == req.Variable {
				w.sendPieces(group, id, req.Start, req.Count)
			}
		}
	})
	// Only a caller that wants more than was sent reads this far.
	w.Must(errors.New("the file changed while it was being read; wait until it is complete"))
}

// sendPieces sends a block in row-major order. A piece spans the dimensions after
// some split one, a range of that, and one index of each before it.
func (w *worker) sendPieces(group, id int32, start, count []int) {
	var kind, rank int32
	w.check(w.variable(group, id, nil, &kind, &rank, nil, nil))
	if int(rank) != len(count) || slices.Contains(count, 0) {
		return
	}
	if rank == 0 {
		start, count = []int{0}, []int{1}
	}
	size := w.sizeOf(group, kind)
	split, row := len(count)-1, size
	for ; split > 0 && row*count[split] <= pieceBytes; split-- {
		row *= count[split]
	}
	w.cacheChunks(group, id, size, start, count)
	step := min(pieceBytes/row, count[split])
	at, piece, buffer := slices.Clone(start), slices.Clone(count), make([]byte, step*row)
	for k := range split {
		piece[k] = 1
	}
	for at[0] < start[0]+count[0] {
		piece[split] = min(step, start[split]+count[split]-at[split])
		w.check(w.getVariable(group, id, &at[0], &piece[0], &buffer[0]))
		block := buffer[:piece[split]*row]
		if kind == TypeString {
			block = w.takeStrings(block)
		}
		w.SendBlock(block)
		at[split] += piece[split]
		for k := split; k > 0 && at[k] == start[k]+count[k]; k-- {
			at[k] = start[k]
			at[k-1]++
		}
	}
}

// takeStrings frees the strings that a block points to, and returns them with a zero byte after each.
func (w *worker) takeStrings(block []byte) (texts []byte) {
	pointers := unsafe.Slice((**byte)(unsafe.Pointer(&block[0])), len(block)/int(unsafe.Sizeof(uintptr(0))))
	for _, p := range pointers {
		texts = append(append(texts, dynlib.GoString(p)...), 0)
	}
	w.check(w.freeStrings(len(pointers), &block[0]))
	return texts
}

// cacheChunks makes room for the chunks that row-major order comes back to, which
// would otherwise be unpacked again for every piece.
func (w *worker) cacheChunks(group, id int32, size int, start, count []int) {
	const chunked = 0
	var storage int32
	lengths := make([]int, len(count))
	if w.check(w.chunking(group, id, &storage, &lengths[0])); storage != chunked || slices.Contains(lengths, 0) {
		return
	}
	chunk, chunks, revisited := float64(size), 1.0, false
	for k, length := range lengths {
		chunk *= float64(length)
		if revisited {
			chunks *= float64((start[k]+count[k]-1)/length - start[k]/length + 1)
		}
		revisited = revisited || min(length, count[k]) > 1
	}
	// Unpacking holds a chunk up to three times.
	w.Must(memory.Check("one chunk of the variable", 3*chunk))
	// A smaller cache is only slower, so it takes no more than half of what is left.
	bytes := max(chunk, min(chunk*(chunks+1), float64(memory.Available().Bytes/2)))
	w.check(w.setCache(group, id, int(bytes), int(min(max(1009, 16*chunks), 1<<22))|1, 1))
}
