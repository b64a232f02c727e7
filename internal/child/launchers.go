package child

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// marker is the word that a user writes before the program of each rank, in a command
// whose launcher is not recognised.
const marker = "on-each-rank"

var (
	launcherName = regexp.MustCompile(`^(mpirun|mpiexec|orterun|prterun|srun)([._-].*)?$`)

	// prefixWord matches the words that may come before a launcher: a program that just runs the
	// rest of its command, or that program's options, numbers and variables.
	prefixWord = regexp.MustCompile(`^((.*/)?(env|nice|nohup|stdbuf|taskset|time|timeout|salloc)$|[-0-9]|\w+=)`)
)

// The options of Open MPI, MPICH's Hydra and Slurm, without their dashes. Any other option is
// taken to have a value unless the next word is a program. So the only options with one value
// that need listing are those whose value could also be a program's name, as in --map-by node.
var (
	withoutValue = strings.Fields("oversubscribe allow-run-as-root use-hwthread-cpus tag-output prepend-rank l label " +
		"u unbuffered overlap exact exclusive overcommit O")
	withOneValue = strings.Fields("x H host hosts hostfile machinefile f rankfile map-by rank-by bind-to wd wdir path prefix " +
		"launcher launcher-exec bootstrap bootstrap-exec launch-agent iface envlist genvlist output-filename " +
		"p partition J job-name A account qos w nodelist exclude C constraint D chdir o output e error input " +
		"m distribution M clusters reservation comment export mpi prolog epilog task-prolog task-epilog")
	withTwoValues = strings.Fields("mca gmca omca pmixmca prtemca env genv")

	// With these, the launcher reads the program from a file or copies it to the nodes.
	hidingProgram = strings.Fields("app configfile multi-prog bcast preload-binary")
)

// RankPrograms returns where in a command the programs of its ranks begin. There is more than one
// if colons divide the command, and none if it has no launcher. dir is its working folder.
func RankPrograms(command []string, dir string) (starts []int) {
	if runtime.GOOS == "windows" {
		return nil
	}
	for i, word := range command {
		if word == marker && i > 0 && i+1 < len(command) {
			starts = append(starts, i+1)
		}
	}
	launcher := slices.IndexFunc(command, func(word string) bool { return !prefixWord.MatchString(word) })
	if starts != nil || launcher < 0 || !launcherName.MatchString(filepath.Base(command[launcher])) {
		return starts
	}
	for at := launcher; ; {
		if at = skipOptions(command, at+1, dir); at >= len(command) {
			return nil
		}
		starts = append(starts, at)
		colon := slices.Index(command[at:], ":")
		if colon < 0 {
			return starts
		}
		at += colon
	}
}

// skipOptions returns the index of the program that follows a launcher's options, or an index
// past the end if the command does not show one.
func skipOptions(command []string, at int, dir string) int {
	for ; at+1 < len(command) && strings.HasPrefix(command[at], "-"); at++ {
		name, _, hasValue := strings.Cut(strings.TrimLeft(command[at], "-"), "=")
		next := command[at+1]
		switch {
		case slices.Contains(hidingProgram, name):
			return len(command)
		case hasValue || name == "" || slices.Contains(withoutValue, name):
		case slices.Contains(withTwoValues, name) && !strings.Contains(next, "="):
			at += 2
		case slices.Contains(withOneValue, name) || !strings.HasPrefix(next, "-") && FindAsLauncher(next, dir) == "":
			at++
		}
	}
	if at < len(command) && strings.HasPrefix(command[at], "-") {
		return len(command)
	}
	return at
}

// FindAsLauncher looks where launchers do: on the PATH, and then in the working folder. It
// returns "" if there is no such program.
func FindAsLauncher(name, dir string) string {
	if filepath.Base(name) == name {
		if _, err := exec.LookPath(name); err == nil {
			return name
		}
	}
	if !filepath.IsAbs(name) {
		name, _ = filepath.Abs(filepath.Join(dir, name))
	}
	path, _ := exec.LookPath(name)
	return path
}

// BeforeEachRank returns the command with some words put before the program of each rank.
func BeforeEachRank(command []string, dir string, words []string) []string {
	wrapped := slices.Clone(command)
	for _, at := range slices.Backward(RankPrograms(command, dir)) {
		from := at
		if command[at-1] == marker {
			from--
		}
		wrapped = slices.Replace(wrapped, from, at, words...)
	}
	return wrapped
}
