package formattest

import (
	"bytes"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// Fuzz checks that any content gives an error or arrays that fill their shape.
func Fuzz(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := dataio.Parse(bytes.Clone(content))
		if err != nil {
			return
		}
		if sparse, ok := file.(*formats.MatrixFile); ok && float64(sparse.Content.Rows)*float64(sparse.Content.Cols) > 1e5 {
			return // valid, but slow to make dense
		}
		for _, name := range append(file.Names(), "") {
			a, err := file.Read(name, nil)
			if err == nil && len(a.Dims) > 0 {
				checkFilled(t, a)
				a, err = file.Read(name, map[string]int{a.Dims[len(a.Dims)-1]: 1})
			}
			if err == nil {
				checkFilled(t, a)
			}
		}
	})
}

func checkFilled(t *testing.T, a formats.Array) {
	if err := formats.CheckShape(a.Shape, a.Data); err != nil {
		t.Error(err)
	}
}
