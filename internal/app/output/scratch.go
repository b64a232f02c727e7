package output

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"
)

// WriteScratch writes the file in a temporary folder, where it need not outlast a crash.
func (f File) WriteScratch(dir string) error {
	file, err := os.Create(filepath.Join(dir, f.Name))
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	return errors.Join(f.Write(w), w.Flush(), file.Close())
}
