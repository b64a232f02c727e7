// Package fingerprint identifies a problem, so that a checkpoint of another is refused.
package fingerprint

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"slices"
)

// Fingerprint identifies a problem piece by piece, so that a change can be named.
// Its keys are phrases for a message, such as a key of the run file.
type Fingerprint map[string]Piece

// Piece is one part of a problem.
type Piece struct {
	// Value is the piece itself if Plain is set, and otherwise its [Digest].
	Value string `json:"value"`
	Plain bool   `json:"plain,omitempty"`

	// ReplacedBy is the key of a piece that is compared instead, if both fingerprints have it.
	ReplacedBy string `json:"replaced_by,omitempty"`

	// File is where it was read from. It is for messages only, so files may move.
	File string `json:"-"`

	// MayAppear is set for a file that the earlier run may have made, and for a piece that an
	// older checkpoint lacks.
	MayAppear bool `json:"-"`
}

// Changes says how f differs from an earlier fingerprint, one piece to a line.
func (f Fingerprint) Changes(earlier Fingerprint) (changes []string) {
	all := Fingerprint{}
	maps.Copy(all, earlier)
	maps.Copy(all, f)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		was, had := earlier[key]
		is, has := f[key]
		if by := all[key].ReplacedBy; by != "" && f.has(by) && earlier.has(by) {
			continue
		}
		if is.File != "" {
			key += ", in " + is.File + ","
		}
		switch {
		case had && has && was.Value == is.Value, !had && is.MayAppear:
		case !had:
			changes = append(changes, key+" is new")
		case !has:
			changes = append(changes, key+" is gone")
		case was.Plain && is.Plain:
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", key, was.Value, is.Value))
		default:
			changes = append(changes, key+" has changed")
		}
	}
	return changes
}

func (f Fingerprint) has(key string) bool {
	_, ok := f[key]
	return ok
}

// Digest sums what is written to it. It guards against accidents only, and every
// run pays for it on all its data, so it is the two CRCs that processors compute at
// the speed of memory. The zero value is ready to use.
type Digest struct{ ieee, castagnoli uint32 }

// Write never fails.
func (d *Digest) Write(p []byte) (int, error) {
	d.ieee = crc32.Update(d.ieee, crc32.IEEETable, p)
	d.castagnoli = crc32.Update(d.castagnoli, crc32.MakeTable(crc32.Castagnoli), p)
	return len(p), nil
}

// Floats adds a list of numbers.
func (d *Digest) Floats(x []float64) {
	add(d, x, func(v float64) uint64 {
		if math.IsNaN(v) { // all mean a missing value
			return math.MaxUint64
		}
		return math.Float64bits(v)
	})
}

// Ints adds a list of whole numbers.
func (d *Digest) Ints(x ...int) { add(d, x, func(v int) uint64 { return uint64(v) }) }

func add[T any](d *Digest, x []T, bits func(T) uint64) {
	fmt.Fprintf(d, "%d:", len(x))
	const chunk = 4096
	buffer := make([]byte, 8*min(len(x), chunk))
	for part := range slices.Chunk(x, chunk) {
		for i, v := range part {
			binary.LittleEndian.PutUint64(buffer[8*i:], bits(v))
		}
		_, _ = d.Write(buffer[:8*len(part)])
	}
}

func (d *Digest) String() string { return fmt.Sprintf("%08x%08x", d.ieee, d.castagnoli) }
