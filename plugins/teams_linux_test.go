package plugins_test

import (
	"math"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

func TestTeamsKeepTheirHalosApart(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var output strings.Builder
	config := onRanks(t, 4, "Worldly", 7)
	config.Workers, config.Output = 2, &output
	client := start(t, config)
	m := testkit.Must(client.Map())
	points, _ := spread(30, 7)
	for _, p := range points {
		p.X[3]++
	}
	testkit.Must(0, batch.Evaluate(t.Context(), m, points))
	for k, p := range points {
		for i, got := range p.Dst {
			if want := p.X[i] * p.X[(i+1)%7]; got != want {
				t.Fatalf("point %d has %v at %d, want %v", k, got, i, want)
			}
		}
	}
	checkSquares(t, m)
	if testkit.Must(0, client.Close()); strings.Count(output.String(), "\n") != 1 || !strings.Contains(output.String(), "__init__ uses MPI.COMM_WORLD") {
		t.Errorf("it printed %q", &output)
	}
}

func TestTeamsAreRestartedTogether(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := onRanks(t, 4, "Signed", 2, "gain", 1.0)
	config.Workers, config.MaxRestarts = 2, 1
	client := start(t, config)
	m, seen := testkit.Must(client.Map()), map[[2]float64]bool{}
	meetTeams := func(teams, restarts int) (pid int) {
		t.Helper()
		if !testenv.Eventually(time.Minute, func() bool {
			points, _ := spread(20, 2)
			testkit.Must(0, batch.Evaluate(t.Context(), m, points))
			for _, p := range points {
				seen[[2]float64(p.Dst)], pid = true, int(p.Dst[1])
			}
			return len(seen) == teams
		}) || client.Restarts() != restarts {
			t.Fatalf("after %d restarts the teams had been %v", client.Restarts(), seen)
		}
		return pid
	}
	testkit.Must(0, syscall.Kill(meetTeams(2, 0), syscall.SIGKILL))
	meetTeams(4, 1)

	// A team that refuses an option is replaced, and the other with it. That is no restart.
	points, _ := spread(8, 2)
	for k := range points {
		points[k].Options = vary.Options{"gain": float64(min(k-1, 1))}
	}
	testkit.Must(0, batch.Evaluate(t.Context(), m, points))
	if !math.IsNaN(points[0].Dst[0]) || points[1].Dst[0] != 0 || !(points[7].Dst[0] > 0) || client.Restarts() != 1 {
		t.Errorf("got %v after %d restarts", points, client.Restarts())
	}
}

func TestACallThatKillsEveryTeamEnds(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := onRanks(t, 2, "Faulty", 2, "rank", 0, "fault", "os._exit(5)")
	config.Workers, config.MaxRestarts = 2, 1
	points, _ := spread(8, 2)
	err := batch.Evaluate(t.Context(), testkit.Must(start(t, config).Map()), points)
	checkError(t, err, plugins.ErrFailed, "exit status 5", "gave up")
}

func TestEachRankIsATeamOfAPluginWithoutMPI(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := goDriven("signs")
	config.Command, config.Dir = append(testenv.MPIRun(t, 3, t.TempDir()), config.Command...), workDir(t)
	config.Workers = 2
	checkError(t, firstError(t, config), plugins.ErrConfig, "3 ranks equally among 2 workers")

	config.Workers = 3
	meet(t, testkit.Must(start(t, config).Map()), map[int]bool{}, 3)
}
