package checkpoint

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/testkit"
)

// Checksums would stop nearly every mutation, so both targets wrap theirs in valid ones.

func FuzzFile(f *testing.F) {
	dir := f.TempDir()
	rosenbrock(f, NewKeeper(dir, fingerprint.Fingerprint{"a": {Value: "1"}}, none))
	whole := testkit.Must(os.ReadFile(filepath.Join(dir, Name)))
	archive := testkit.Must(zip.NewReader(bytes.NewReader(whole), int64(len(whole))))
	header, state := testkit.Must(member(archive, headerMember)), testkit.Must(member(archive, solverMember))
	f.Add(header, state)
	f.Add(header, state[:len(state)/2])
	f.Add([]byte(`{"version": 2, "cost": []}`), state)
	f.Fuzz(func(t *testing.T, header, state []byte) {
		var file bytes.Buffer
		w, dir := zip.NewWriter(&file), t.TempDir()
		for name, data := range map[string][]byte{headerMember: header, solverMember: state} {
			testkit.Must(testkit.Must(w.CreateHeader(&zip.FileHeader{Name: name})).Write(data))
		}
		if err := errors.Join(w.Close(), os.WriteFile(filepath.Join(dir, Name), file.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
		read, err := Read(dir)
		if err == nil {
			err = read.write(dir)
		}
		if err != nil && (read != nil || !strings.Contains(err.Error(), Name)) {
			t.Errorf("neither refused by name nor fit to be written again: %v", err)
		}
	})
}

func FuzzJournal(f *testing.F) {
	dir := f.TempDir()
	j, _, err := CreateJournal(dir, Series{Problem: fingerprint.Fingerprint{"a": {Value: "1"}}})
	if err != nil {
		f.Fatal(err)
	}
	if err := errors.Join(j.Write(0, &Cycle{Status: "converged", Next: []float64{1, 2}}), j.Close()); err != nil {
		f.Fatal(err)
	}
	whole := testkit.Must(os.ReadFile(filepath.Join(dir, JournalName)))
	series, cycle := whole[frameHead:j.ends[0]], whole[j.ends[0]+frameHead:]
	f.Add(series, cycle, []byte{})
	f.Add(series, cycle[:len(cycle)/2], bytes.Repeat([]byte{0xff}, 20))
	f.Add(cycle, series, whole)
	frame := func(body []byte) []byte {
		head := binary.LittleEndian.AppendUint64(nil, uint64(len(body)))
		return append(binary.LittleEndian.AppendUint32(head, crc32.ChecksumIEEE(body)), body...)
	}
	f.Fuzz(func(t *testing.T, series, cycle, tail []byte) {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, JournalName), slices.Concat(frame(series), frame(cycle), tail), 0o666); err != nil {
			t.Fatal(err)
		}
		j, err := OpenJournal(dir)
		if err == nil {
			for k := 0; k < j.Len() && err == nil; k++ {
				_, err = j.Read(k)
			}
			_ = j.file.Close()
		}
		if err != nil && !strings.Contains(err.Error(), JournalName) {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
