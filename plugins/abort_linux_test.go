package plugins_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

// abruptLauncher starts two ranks, and never reads what they print. When one makes the file "abort",
// it kills their process groups and exits. MPICH's does much the same after MPI_Abort. It passes
// on a PMI_FD that names no socket, as a launcher inside a batch job may.
const abruptLauncher = `mkfifo unread; for rank in 0 1; do PMI_FD=99 PMI_RANK=$rank PMI_SIZE=2 setsid "$@" 1<>unread 2>&1 & groups="$groups -$!"; done
until [ -e abort ] || ! kill -s 0 $! 2>/dev/null; do sleep 0.01; done; kill -s KILL -- $groups 2>/dev/null; touch killed; exit 4`

func TestARanksErrorOutlivesAnAbruptLauncher(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "setsid")
	t.Parallel()
	const await = `await() { until [ -e $1 ]; do sleep 0.01; done; }; `
	for name, c := range map[string]struct {
		first, second string
		want          []string
	}{
		"it waits to be killed": {`echo step 1 >&2; sleep 1; touch quiet`, `await quiet; echo too hot >&2; touch abort`,
			[]string{"the launcher ended (exit status 4)", "too hot"}},
		"its output is held up": {`:`, `yes step | head -c 80000 >&2; echo too hot >&2; touch abort`, []string{"too hot"}},
		"its crash is seen late": {`await dying; touch abort`, `echo too hot >&2; touch dying; await killed; kill -s SEGV $$`,
			[]string{"rank 1 on", "segmentation fault", "too hot"}},
		// Its child ignores SIGTERM, which holds up the report for three seconds.
		"another's report comes first": {`await dying; sleep 0.5; echo no neighbour >&2; exit 1`,
			`echo too hot >&2; trap '' TERM; sleep 600 & touch dying; kill -s SEGV $$`, []string{"rank 1 on", "segmentation fault", "too hot"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ranks := await + `if [ $PMI_RANK = 0 ]; then ` + c.first + `; else ` + c.second + `; fi; exec sleep 600`
			config := plugins.Config{Command: shell(abruptLauncher, []string{"on-each-rank", "sh", "ranks.sh"}), Dir: workDir(t), Inputs: 2}
			testkit.Must(0, os.WriteFile(filepath.Join(config.Dir, "ranks.sh"), []byte(ranks), 0o666))
			_, err := plugins.Start(t.Context(), config)
			checkError(t, err, plugins.ErrFailed, c.want...)
		})
	}
}

func TestARankThatAnswersAfterAnAbortIsNotBelieved(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "setsid")
	t.Parallel()
	config := python(t, "Script", 2, "apply", "[open('abort', 'w').close(), subprocess.run('until [ -e killed ]; do sleep 0.01; done; sleep 0.7', shell=True), x][-1]")
	config.Command, config.Dir = shell(abruptLauncher, append([]string{"on-each-rank"}, config.Command...)), workDir(t)
	config.Workers = 2
	checkError(t, firstError(t, config), plugins.ErrFailed, "the launcher ended (exit status 4)")
}

// The other rank ignores SIGTERM, so the failure is reported well before the launcher's session is empty.
func TestAKilledLauncherIsBlamedRatherThanItsRanks(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const launcher = `for rank in 0 1; do LAUNCHER=$$ PMI_RANK=$rank PMI_SIZE=2 "$@" & done; wait`
	const ranks = `if [ $PMI_RANK = 0 ]; then trap '' TERM; touch ready; else
trap 'exit 3' TERM; until [ -e ready ]; do sleep 0.01; done; kill -s KILL $LAUNCHER; fi; while :; do sleep 0.01; done`
	config := plugins.Config{Command: shell(launcher, []string{"on-each-rank", "sh", "-c", ranks}), Dir: workDir(t), Inputs: 2}
	checkError(t, firstError(t, config), plugins.ErrFailed, "the launcher ended (signal: killed)")
}
