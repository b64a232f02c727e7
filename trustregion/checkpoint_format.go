package trustregion

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// A marshalled Checkpoint begins with a byte that gives its version. In version 1, the rest is
// the gob of a checkpointState. In version 2, that gob lacks the long vectors, which gob is slow
// to encode. They follow it in the order of [checkpointState.vectors], each as its length and
// then its values, in 8 bytes apiece, little-endian.
const checkpointVersion = 2

// vectors returns the places of the long vectors. Their order is part of the format.
func (s *checkpointState) vectors() []*[]float64 {
	p := &s.Progress
	last := &p.QuasiNewton.Last
	places := []*[]float64{&s.X, &s.Dual, &p.Multipliers, &last.Step, &last.Dual, &last.Change}
	for i := range s.Terms {
		places = append(places, &s.Terms[i].InitialDepartures)
	}
	for _, list := range [][][]float64{p.Pairs.Vectors, p.Pairs.Duals} {
		for i := range list {
			places = append(places, &list[i])
		}
	}
	for i := range p.QuasiNewton.Pairs {
		pair := &p.QuasiNewton.Pairs[i]
		places = append(places, &pair.Step, &pair.Dual, &pair.Change)
	}
	return places
}

// MarshalBinary encodes c in a form that every later release reads.
func (c *Checkpoint) MarshalBinary() ([]byte, error) {
	var buffer bytes.Buffer
	_, err := c.WriteTo(&buffer)
	return buffer.Bytes(), err
}

// WriteTo writes what MarshalBinary returns, without holding all of it in memory.
func (c *Checkpoint) WriteTo(w io.Writer) (written int64, err error) {
	rest := c.state
	p := &rest.Progress
	rest.Terms, p.QuasiNewton.Pairs = slices.Clone(rest.Terms), slices.Clone(p.QuasiNewton.Pairs)
	p.Pairs.Vectors, p.Pairs.Duals = slices.Clone(p.Pairs.Vectors), slices.Clone(p.Pairs.Duals)
	for _, v := range rest.vectors() {
		*v = nil
	}
	buffer := bytes.NewBuffer([]byte{checkpointVersion})
	err = gob.NewEncoder(buffer).Encode(rest)
	data := buffer.Bytes()
	flush := func() {
		var n int
		if err == nil {
			n, err = w.Write(data)
		}
		written, data = written+int64(n), data[:0]
	}
	const chunk = 1 << 15 // values, which stay in the cache
	for _, v := range c.state.vectors() {
		data = binary.LittleEndian.AppendUint64(data, uint64(len(*v)))
		for values := range slices.Chunk(*v, chunk) {
			for _, value := range values {
				data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
			}
			flush()
		}
	}
	flush()
	return written, err
}

// UnmarshalBinary decodes what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		return errors.New("the checkpoint is empty")
	}
	version, buffer := data[0], bytes.NewBuffer(data[1:])
	if version < 1 || version > checkpointVersion {
		return fmt.Errorf("the checkpoint has version %d, and this release reads versions 1 to %d", version, checkpointVersion)
	}
	*c = Checkpoint{}
	err := gob.NewDecoder(buffer).Decode(&c.state)
	if err == nil && version > 1 {
		err = c.state.readVectors(buffer.Bytes())
	}
	if err != nil {
		return fmt.Errorf("the checkpoint is damaged: %w", err)
	}
	return nil
}

func (s *checkpointState) readVectors(data []byte) error {
	next := func() (word uint64) {
		word, data = binary.LittleEndian.Uint64(data), data[8:]
		return word
	}
	for _, v := range s.vectors() {
		if len(data) < 8 {
			return io.ErrUnexpectedEOF
		}
		n := next()
		if n > uint64(len(data)/8) {
			return io.ErrUnexpectedEOF
		}
		for *v = slices.Grow(*v, int(n)); len(*v) < int(n); {
			*v = append(*v, math.Float64frombits(next()))
		}
	}
	return nil
}
