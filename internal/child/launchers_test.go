//go:build unix

package child

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBeforeEachRank(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "model"), nil, 0o700); err != nil {
		t.Fatal(err)
	}
	// A star stands where the words are due. sh is a program, and so a value that could mislead.
	for _, want := range []string{
		"mpirun -n 2 * sh model.sh -n 3",
		"mpirun * ./model",
		"/opt/bin/mpiexec.hydra -print-all-exitcodes * model",
		"mpirun --map-by sh --mca plm_rsh_agent sh --oversubscribe * /only/on/the/nodes model.py",
		"mpiexec -genv A sh -env B=1 * sh",
		"srun -n4 --mpi=pmix -p sh -J sh --label -- * sh",
		"mpirun -n 1 * sh a : -n 3 * model b",
		"env A=1 nice -n 5 mpirun -n 2 * sh",
		"sh model.sh",
		"sh driver.sh mpirun -n 2 model",
		"env A=1 sh driver.sh mpirun -n 2 model",
		"mpirun --app ranks.txt",
		"srun --bcast=/tmp/model model",
		"mpirun -n 2",
		"mpirun --version",
		"mpirun -n 2 sh :",
		"mpirun",
		"env",
	} {
		command := strings.Fields(strings.ReplaceAll(want, "*", ""))
		if got := strings.Join(BeforeEachRank(command, dir, []string{"*"}), " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	got := BeforeEachRank(strings.Fields("aprun -n 2 on-each-rank model"), dir, []string{"*"})
	if want := "aprun -n 2 * model"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
