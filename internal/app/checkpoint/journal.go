package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// JournalName is that of a cycled run's checkpoint in the output folder.
	JournalName = "checkpoint.cycles"
	// PreviousJournalName is where a run that starts afresh puts an unfinished run's journal.
	PreviousJournalName = "checkpoint-previous.cycles"

	journalVersion = 2
	frameHead      = 12 // a length and a CRC-32
	syncInterval   = 2 * time.Second
)

// Journal is the checkpoint of a cycled run. Records are only ever added, so a cycle costs the
// same however many came before, and a kill can spoil only the last.
//
// The file is a row of frames: a [Series], and then a [Cycle] for each. A frame is the length
// of its body in 8 bytes and the body's CRC-32 in 4, little-endian, and then the body as a gob.
type Journal struct {
	file    *os.File
	series  Series
	ends    []int64 // of each frame
	synced  time.Time
	trimmed bool // the file ends with the last frame
}

// CreateJournal starts a journal in dir. If one of an unfinished run is there, it is renamed
// to PreviousJournalName, and setAside is the number of its cycles.
func CreateJournal(dir string, s Series) (j *Journal, setAside int, err error) {
	path := filepath.Join(dir, JournalName)
	if old, err := OpenJournal(dir); err == nil {
		if last, err := old.Read(old.Len() - 1); err == nil && !last.Last {
			setAside = old.Len()
		}
		_ = old.file.Close() // it was only read
	}
	if setAside > 0 {
		if err := os.Rename(path, filepath.Join(dir, PreviousJournalName)); err != nil {
			return nil, 0, err
		}
	}
	if err := clearMembers(dir, setAside > 0); err != nil {
		return nil, 0, err
	}
	if s.Version = 1; s.Estimated != nil { // a journal has the least version that can hold it
		s.Version = 2
	}
	j = &Journal{series: s, synced: time.Now()}
	if j.file, err = os.Create(path); err != nil {
		return nil, 0, err
	}
	if err := j.put(0, s); err != nil {
		return nil, 0, errors.Join(err, j.file.Close())
	}
	return j, setAside, nil
}

// OpenJournal opens the journal in dir, as far as its frames are whole. If there is none,
// the error is [io/fs.ErrNotExist].
func OpenJournal(dir string) (*Journal, error) {
	file, err := os.OpenFile(filepath.Join(dir, JournalName), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	j := &Journal{file: file, synced: time.Now()}
	if err := j.scan(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return j, nil
}

func (j *Journal) scan() error {
	info, err := j.file.Stat()
	if err != nil {
		return err
	}
	for at := int64(0); ; {
		body, err := readFrame(j.file, at, info.Size())
		if err == nil && at == 0 {
			err = gob.NewDecoder(bytes.NewReader(body)).Decode(&j.series)
		}
		switch {
		case j.series.Version > journalVersion:
			return fmt.Errorf("%s has version %d, and this release reads up to version %d", j.file.Name(), j.series.Version, journalVersion)
		case at > 0 && errors.Is(err, errTorn):
			return nil
		case err != nil:
			return damaged(j.file.Name(), err)
		}
		at += frameHead + int64(len(body))
		j.ends = append(j.ends, at)
	}
}

var errTorn = errors.New("a record is cut short or fails its checksum")

// readFrame returns the body of the frame that starts at an offset, and must end by limit.
func readFrame(file io.ReaderAt, at, limit int64) ([]byte, error) {
	var head [frameHead]byte
	if limit-at < frameHead {
		return nil, errTorn
	}
	if _, err := file.ReadAt(head[:], at); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint64(head[:])
	if length == 0 || length > uint64(limit-at-frameHead) {
		return nil, errTorn
	}
	body := make([]byte, length)
	if _, err := file.ReadAt(body, at+frameHead); err != nil {
		return nil, err
	}
	if crc32.ChecksumIEEE(body) != binary.LittleEndian.Uint32(head[8:]) {
		return nil, errTorn
	}
	return body, nil
}

// Check returns an error that wraps [ErrChanged] if the journal is of another problem.
func (j *Journal) Check(s Series) error {
	changes := s.Problem.Changes(j.series.Problem)
	if changes == nil {
		for _, name := range slices.Sorted(maps.Keys(s.Probe)) {
			if was, is := j.series.Probe[name], s.Probe[name]; math.Abs(is-was) > repeatable*was {
				changes = append(changes, fmt.Sprintf("%s had the length %.10g and now has %.10g, so a plugin, or something that it reads, is not as it was", name, was, is))
			}
		}
	}
	if changes != nil {
		return changed(filepath.Dir(j.file.Name()), changes)
	}
	return nil
}

// Len returns the number of cycles recorded.
func (j *Journal) Len() int { return len(j.ends) - 1 }

// Read returns the record of a cycle, counted from 0.
func (j *Journal) Read(cycle int) (*Cycle, error) {
	if cycle < 0 || cycle >= j.Len() {
		return nil, io.EOF
	}
	var c Cycle
	body, err := readFrame(j.file, j.ends[cycle], j.ends[cycle+1])
	if err == nil {
		err = gob.NewDecoder(bytes.NewReader(body)).Decode(&c)
	}
	if err != nil {
		return nil, damaged(j.file.Name(), err)
	}
	return &c, nil
}

// Write records a cycle, which is at most Len, in place of any from there on.
func (j *Journal) Write(cycle int, c *Cycle) error { return j.put(cycle+1, c) }

func encodeFrame(value any) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, frameHead))
	if err := gob.NewEncoder(buffer).Encode(value); err != nil {
		return nil, err
	}
	frame := buffer.Bytes()
	binary.LittleEndian.PutUint64(frame, uint64(len(frame)-frameHead))
	binary.LittleEndian.PutUint32(frame[8:], crc32.ChecksumIEEE(frame[frameHead:]))
	return frame, nil
}

// put writes frame number index, and removes any frames after it.
func (j *Journal) put(index int, value any) error {
	frame, err := encodeFrame(value)
	if err != nil {
		return err
	}
	at := int64(0)
	j.trimmed = j.trimmed && index == len(j.ends)
	if j.ends = j.ends[:index]; index > 0 {
		at = j.ends[index-1]
	}
	if !j.trimmed { // whole records may lie beyond a spoilt one
		if err := j.file.Truncate(at); err != nil {
			return err
		}
	}
	_, err = j.file.WriteAt(frame, at)
	if j.trimmed = err == nil; err != nil {
		return err
	}
	j.ends = append(j.ends, at+int64(len(frame)))
	if time.Since(j.synced) < syncInterval {
		return nil
	}
	j.synced = time.Now()
	return j.file.Sync()
}

// Close flushes the journal to disk.
func (j *Journal) Close() error { return errors.Join(j.file.Sync(), j.file.Close()) }
