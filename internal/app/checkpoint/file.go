// Package checkpoint keeps the state of a run in its output folder, so that the
// run can go on after it has been stopped or killed.
//
// The file is a ZIP archive, which gives each member a name and a CRC-32.
// header.json is a [Header], and solver.bin is the solver's own state. A reader
// passes over fields and members that it does not know, so either can be added
// without a new version if a run can do without it.
package checkpoint

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	// Name is that of the file in the output folder.
	Name = "checkpoint.zip"
	// PreviousName is where a run that starts afresh puts an unfinished run's file.
	PreviousName = "checkpoint-previous.zip"

	version      = 1
	headerMember = "header.json"
	solverMember = "solver.bin"
)

// Header describes a checkpoint.
type Header struct {
	Version int `json:"version"`

	// Finished is set once the run has got as far as it can.
	Finished bool `json:"finished"`

	// The work so far.
	Iterations         int `json:"iterations"`
	CGIterations       int `json:"cg_iterations"`
	CovarianceProducts int `json:"covariance_products"`
	PluginRestarts     int `json:"plugin_restarts"`

	// The same problem has a cost within CostMargin of Cost at this point. The margin
	// is never below CostFloor.
	Cost       float64 `json:"cost"`
	CostMargin float64 `json:"cost_margin"`
	CostFloor  float64 `json:"cost_floor"`

	Problem fingerprint.Fingerprint `json:"problem"`
}

// File is a checkpoint.
type File struct {
	Header
	Solver *trustregion.Checkpoint
}

// Read returns the checkpoint in dir. If there is none, the error is [fs.ErrNotExist].
func Read(dir string) (*File, error) { return read(dir, true) }

// read leaves out the solver's state of a finished run, unless all is set.
func read(dir string, all bool) (*File, error) {
	path := filepath.Join(dir, Name)
	archive, err := zip.OpenReader(path)
	if _, unopened := errors.AsType[*fs.PathError](err); unopened {
		return nil, err
	} else if err != nil {
		return nil, damaged(path, err)
	}
	defer archive.Close() //nolint:errcheck // it was only read

	f := &File{Solver: &trustregion.Checkpoint{}}
	header, err := member(&archive.Reader, headerMember)
	if err != nil {
		return nil, damaged(path, err)
	}
	// Another version's fields may be of other types, so the version is judged first.
	if err = json.Unmarshal(header, &f.Header); f.Version > version {
		return nil, fmt.Errorf("%s has version %d, and this release reads up to version %d", path, f.Version, version)
	} else if err != nil {
		return nil, damaged(path, err)
	}
	if f.Finished && !all {
		return f, nil
	}
	state, err := member(&archive.Reader, solverMember)
	if err != nil {
		return nil, damaged(path, err)
	}
	if err := f.Solver.UnmarshalBinary(state); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func damaged(path string, err error) error {
	return fmt.Errorf("%s is damaged, or is no checkpoint: %w", path, err)
}

// member returns the named member, once its checksum has been verified.
func member(archive *zip.Reader, name string) ([]byte, error) {
	for _, f := range archive.File {
		// Uncompressed, it cannot take more memory than the file has bytes.
		if f.Name != name || f.Method != zip.Store {
			continue
		}
		r, err := f.Open()
		if err != nil {
			return nil, err
		}
		data, err := io.ReadAll(r)
		return data, errors.Join(err, r.Close())
	}
	return nil, fmt.Errorf("it has no %s", name)
}

// write replaces the checkpoint in dir, whole or not at all.
func (f *File) write(dir string) error {
	return output.Write(dir, output.File{Name: Name, Write: f.encode})
}

func (f *File) encode(w io.Writer) error {
	header, err := json.MarshalIndent(f.Header, "", "  ")
	if err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	add := func(name string, data io.WriterTo) error {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err == nil {
			_, err = data.WriteTo(w)
		}
		return err
	}
	return errors.Join(add(headerMember, bytes.NewReader(header)), add(solverMember, f.Solver), archive.Close())
}
