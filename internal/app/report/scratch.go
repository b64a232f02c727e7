package report

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/output"
)

// Files returns what [Report.Write] would put in dir, for a caller that delivers the files
// itself. The page is left out unless it is wanted.
func (r *Report) Files(dir string, page bool) []output.File {
	if !page {
		r.document.Files = slices.DeleteFunc(r.document.Files, func(name string) bool { return name == pageFile })
	}
	return resultFiles(r, dir)
}
