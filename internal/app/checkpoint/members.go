package checkpoint

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/output"
)

const (
	// MembersName is that of the file beside the journal of a cycled ensemble. It holds only the
	// latest members, since those of every cycle could fill a disk.
	MembersName = "checkpoint.members"
	// PreviousMembersName goes with [PreviousJournalName].
	PreviousMembersName = "checkpoint-previous.members"

	membersVersion = 1
)

// Members is an ensemble at the start of a cycle. Its file is one frame, as a journal has them,
// and it is stored by the names of its fields.
type Members struct {
	Version int
	Cycle   int // counted from 0, and at least 1

	// Background is the Next of the cycle before, which ties the members to their journal.
	Background []float64
	States     [][]float64
}

// WriteMembers replaces the members, once the cycles that led to them are on disk.
func (j *Journal) WriteMembers(m Members) error {
	m.Version = membersVersion
	frame, err := encodeFrame(m)
	if err = errors.Join(err, j.file.Sync()); err != nil {
		return err
	}
	return output.Write(filepath.Dir(j.file.Name()), output.File{Name: MembersName, Write: func(w io.Writer) error {
		_, err := w.Write(frame)
		return err
	}})
}

// ReadMembers returns the members from which the journal's run can go on. If that has got no
// further than its first cycle and has none, they are those of cycle 0, without states.
func (j *Journal) ReadMembers() (m Members, err error) {
	path := filepath.Join(filepath.Dir(j.file.Name()), MembersName)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) && j.Len() <= 1 {
		return m, nil
	} else if err != nil {
		return m, fmt.Errorf("the members of the ensemble: %w", err)
	}
	body, err := readFrame(bytes.NewReader(data), 0, int64(len(data)))
	if err == nil {
		err = gob.NewDecoder(bytes.NewReader(body)).Decode(&m)
	}
	switch {
	case m.Version > membersVersion:
		return m, fmt.Errorf("%s has version %d, and this release reads up to version %d", path, m.Version, membersVersion)
	case err != nil:
		return m, damaged(path, err)
	}
	if before, err := j.Read(m.Cycle - 1); err != nil || !slices.Equal(before.Next, m.Background) {
		return m, fmt.Errorf("%s is not of any cycle in %s", path, j.file.Name())
	}
	return m, nil
}

// clearMembers takes the members of an earlier run from dir, and keeps them if its journal was kept.
func clearMembers(dir string, keep bool) (err error) {
	if path := filepath.Join(dir, MembersName); keep {
		err = os.Rename(path, filepath.Join(dir, PreviousMembersName))
	} else {
		err = os.Remove(path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
