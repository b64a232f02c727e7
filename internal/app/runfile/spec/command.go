package spec

import (
	"path/filepath"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Files says how a command exchanges values through files.
type Files struct {
	Input    string  // within the folder of a run
	Output   *Source // whose path is within that folder too
	Template *File
	Copy     []File

	DifferenceStep float64 // 0 if it is not given
}

// fileKeys are the keys that go only with command.
var fileKeys = []string{"input", "output", "template", "copy", "difference_step"}

// commandFiles reads those keys of the map v.
func commandFiles(r reader, v yamldoc.Value) *Files {
	if !v.Get("command").Given() {
		v.Refuse("has no effect without command", fileKeys...)
		return nil
	}
	v.Refuse("has no effect with command, which is started afresh for each run", "start_timeout", "max_restarts")
	f := &Files{
		Input:          withinRun(v.Need("input", "the file that the program reads its values from")),
		DifferenceStep: v.Get("difference_step").Number("a fraction of each value, such as 0.01", func(x float64) bool { return x >= 1e-14 && x <= 1 }),
	}
	if output := v.Need("output", "the file that the program writes its results to"); output.IsMap() {
		output.Keys("file", "variable", "at", "sel", "scale", "offset", "missing")
		r.file = nil // the group's is not meant
		f.Output = r.source(output)
		f.Output.convert(output)
		f.Output.File.Path = withinRun(output.Get("file"))
	} else {
		f.Output = &Source{File: File{Place: output.Place, Path: withinRun(output)}}
	}
	if template := v.Get("template"); template.Given() {
		f.Template = new(r.path(template))
	} else {
		v.Refuse("needs a template, through which a command gets its options", "options", "estimate")
	}
	copies := []yamldoc.Value{v.Get("copy")}
	if !copies[0].IsScalar() {
		copies = copies[0].List("a list of files or folders")
	}
	for _, item := range copies {
		f.Copy = append(f.Copy, r.path(item))
	}
	return f
}

func withinRun(v yamldoc.Value) string {
	path := filepath.Clean(v.Text("the name of a file"))
	if v.Given() && (!filepath.IsLocal(path) || path == ".") {
		v.Failf("each run has a fresh folder, and this file must be inside it; give a name such as values.txt")
	}
	return path
}
