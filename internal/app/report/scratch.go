package report

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// WriteScratch is [Report.Write] for an empty folder that is about to be read and removed. It does
// not wait for the disk, and leaves the page out unless that is wanted.
func WriteScratch(r *Report, dir string, page bool) error {
	if !page {
		r.document.Files = slices.DeleteFunc(r.document.Files, func(name string) bool { return name == pageFile })
	}
	for _, f := range resultFiles(r, dir) {
		file, err := os.Create(filepath.Join(dir, f.Name))
		if err == nil {
			w := bufio.NewWriter(file)
			err = errors.Join(f.Write(w), w.Flush(), file.Close())
		}
		if err != nil {
			return fmt.Errorf("cannot write %s in the temporary folder: %w", f.Name, err)
		}
	}
	return nil
}
