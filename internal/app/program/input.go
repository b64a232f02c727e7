package program

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/vary"
)

// Copy is a file that each run finds in its folder.
type Copy struct{ From, To string }

// Copies lists the file at from, or all the files in the folder there, as they are to lie at to.
// Links are followed, so that no run can change what they point to.
func Copies(from, to string) ([]Copy, error) {
	info, err := os.Stat(from)
	switch {
	case err != nil:
		return nil, err
	case info.Mode().IsRegular():
		return []Copy{{from, to}}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("%s is neither a file nor a folder", from)
	}
	entries, err := os.ReadDir(from)
	all := []Copy{{from, to}} // a program may need the folder even if it is empty
	for k := 0; k < len(entries) && err == nil; k++ {
		var inside []Copy
		inside, err = Copies(filepath.Join(from, entries[k].Name()), filepath.Join(to, entries[k].Name()))
		all = append(all, inside...)
	}
	return all, err
}

// request is what one run is given.
type request struct {
	x       []float64
	step    int
	options vary.Options
}

// prepare makes the folder of a run.
func (c *Config) prepare(folder string, r request) error {
	if err := os.MkdirAll(filepath.Join(folder, filepath.Dir(c.Output)), 0o700); err != nil {
		return err
	}
	for _, file := range c.Copies {
		if err := file.into(folder); err != nil {
			return err
		}
	}
	return create(filepath.Join(folder, c.Input), 0o600, func(w io.Writer) error { return c.writeInput(w, r) })
}

func (c Copy) into(folder string) error {
	from, err := os.Open(c.From)
	if err != nil {
		return err
	}
	defer from.Close() //nolint:errcheck // it was only read
	info, err := from.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return os.MkdirAll(filepath.Join(folder, c.To), 0o700)
	}
	return create(filepath.Join(folder, c.To), info.Mode().Perm()|0o600, func(w io.Writer) error {
		_, err := io.Copy(w, from)
		return err
	})
}

func create(path string, mode fs.FileMode, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}

func (c *Config) writeInput(file io.Writer, r request) (err error) {
	w := bufio.NewWriter(file) // which keeps a fault until it is flushed
	switch extension := strings.ToLower(filepath.Ext(c.Input)); {
	case c.Template != nil:
		c.Template.write(w, r)
	case extension == ".npy":
		err = dataio.WriteNPY(w, []int{len(r.x)}, r.x)
	case slices.Contains([]string{".nc", ".nc4", ".cdf"}, extension):
		err = dataio.WriteNetCDF(w, []dataio.Dimension{{Name: "index", Len: len(r.x)}}, nil,
			[]dataio.Variable{{Name: "state", Dims: []string{"index"}, Data: r.x}})
	default:
		writeLines(w, r.x)
		fmt.Fprintln(w)
	}
	return errors.Join(err, w.Flush())
}

// writeLines leaves the last line unfinished.
func writeLines(w io.Writer, x []float64) {
	for i, v := range x {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprint(w, spell(v))
	}
}

// spell gives the shortest digits that read back as v. They always have a point, without which
// a Fortran format such as F20.10 would put one in.
func spell(v float64) string {
	text := strconv.FormatFloat(v, 'g', -1, 64)
	if strings.Contains(text, ".") {
		return text
	}
	digits, exponent, scientific := strings.Cut(text, "e")
	if scientific {
		return digits + ".0e" + exponent
	}
	return digits + ".0"
}
