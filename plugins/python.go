package plugins

import (
	"embed"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
)

//go:embed python/trustvar/*.py python/trustvar/protocol.binpb python/rank/sitecustomize.py
var pythonSDK embed.FS

// unpackPython writes the Python SDK into dir. Every plugin gets a copy, since any
// command may turn out to start Python.
func unpackPython(dir string) error {
	files, err := fs.Sub(pythonSDK, "python")
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}

// pythonPath returns the variable that puts dirs ahead of the user's own path, so
// that the SDK is the one that matches the host.
func pythonPath(dirs ...string) string {
	if own := os.Getenv("PYTHONPATH"); own != "" {
		dirs = append(dirs, own)
	}
	return "PYTHONPATH=" + strings.Join(dirs, string(os.PathListSeparator))
}

var missingModule = regexp.MustCompile(`^ModuleNotFoundError: No module named '(numpy|mpi4py|trustvar)'`)

// pythonAdvice helps with a script that died before the SDK could say what it lacks.
func pythonAdvice(lastWords []string) string {
	i := slices.IndexFunc(lastWords, missingModule.MatchString)
	if i < 0 {
		return ""
	}
	packages, debian := "numpy grpcio protobuf", "python3-numpy python3-grpcio python3-protobuf"
	switch missingModule.FindStringSubmatch(lastWords[i])[1] {
	case "trustvar":
		return "\nThe SDK is on the plugin's PYTHONPATH: add to that variable instead of replacing it, or install the SDK."
	case "mpi4py":
		packages, debian = packages+" mpi4py", debian+" python3-mpi4py"
	}
	return "\nEither run `pip install " + packages + "` for that Python, or on Debian and Ubuntu\n" +
		"run `apt install " + debian + "` and start the plugin with /usr/bin/python3."
}
