// Package output writes a set of result files so that none is ever torn, and no
// input or other file of the user's is overwritten.
package output

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// File is a result file and the function that writes it.
type File struct {
	Name  string
	Write func(io.Writer) error
}

// Prepare creates dir, and checks before any long work that the named files can
// be written there and that none of them is one of the inputs.
func Prepare(dir string, names, inputs []string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot create the output folder: %w", err)
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			return fmt.Errorf("cannot write %s, which is a folder; choose another --output", path)
		}
		if IsInput(path, inputs) {
			return fmt.Errorf("the results would overwrite the input %s; choose another --output", path)
		}
	}
	probe, err := stage(dir, File{probeName, func(io.Writer) error { return nil }})
	if err != nil {
		return fmt.Errorf("cannot write in the output folder: %w", err)
	}
	if err := os.Remove(probe); !errors.Is(err, os.ErrNotExist) { // another run may have tidied it away
		return err
	}
	return nil
}

// IsInput reports whether path is one of the inputs, under any name.
func IsInput(path string, inputs []string) bool {
	existing, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(inputs, func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(existing, info)
	})
}

// Write puts the files in dir. It writes them all under other names before it
// renames any, in order, so a full disk leaves the earlier results as they were.
func Write(dir string, files ...File) error {
	var staged []string
	defer func() {
		for _, path := range staged {
			_ = os.Remove(path) // gone already if all went well
		}
	}()
	for _, f := range files {
		path, err := stage(dir, f)
		if err != nil {
			return fmt.Errorf("cannot write %s: %w", filepath.Join(dir, f.Name), err)
		}
		staged = append(staged, path)
	}
	for i, f := range files {
		if err := os.Rename(staged[i], filepath.Join(dir, f.Name)); err != nil {
			return err
		}
	}
	return nil
}

// stage writes f to a hidden file in dir, and returns its path.
func stage(dir string, f File) (string, error) {
	// os.CreateTemp would make the results private, whatever the umask.
	path := filepath.Join(dir, "."+f.Name+"."+rand.Text()[:8])
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return "", err
	}
	w := bufio.NewWriter(file)
	if err = f.Write(w); err == nil {
		err = errors.Join(w.Flush(), file.Sync())
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	return path, nil
}
