package job

import (
	"slices"
	"strings"
	"testing"
)

// These lines are Open MPI's. Its launcher sometimes loses them, so a real job cannot test this.
func TestAFailureHasWhatOpenMPISaidForTheRank(t *testing.T) {
	var output transcript
	for line := range strings.Lines(`MPI_ABORT was invoked on rank 1 in communicator MPI_COMM_WORLD
[node1:02333] *** An error occurred in MPI_Send
[node1:02333] *** reported by process [1680146433,1]
[node1:02333] *** MPI_ERR_RANK: invalid rank
[node1:02333] *** MPI_ERRORS_ARE_FATAL (processes in this communicator will now abort,
`) {
		output.keep([]byte(line))
	}
	r := &rank{hello: hello{Rank: 1, Node: "node1"}, ending: &ending{How: "ended (exit status 6)", LastWords: []string{"step 3"}}}
	other := &rank{hello: hello{Node: "node1"}, ending: &ending{How: "ended (exit status 1)", Kind: failed}}
	f := (&roster{ended: []*rank{other, r}}).blame(nil, output.findings())
	want := []string{"step 3", "Open MPI: MPI_ABORT was invoked", "Open MPI: An error occurred in MPI_Send", "Open MPI: MPI_ERR_RANK: invalid rank"}
	if f.Cause != "rank 1 on node1 called MPI_Abort" || !slices.Equal(f.LastWords, want) {
		t.Errorf("got %q and %q", f.Cause, f.LastWords)
	}
}

func TestARanksNumberInItsTeamIsNotTakenForThatInTheWorld(t *testing.T) {
	var output transcript
	output.keep([]byte("MPI_ABORT was invoked on rank 0 in communicator MPI COMMUNICATOR 3 SPLIT FROM 0\n"))
	r := &rank{hello: hello{Rank: 2, Node: "node1"}, ending: &ending{How: "ended (exit status 4)", Kind: failed}}
	f := (&roster{ended: []*rank{r}}).blame(nil, output.findings())
	if f.Cause != "rank 2 on node1 ended (exit status 4)" || !slices.Equal(f.LastWords, []string{"Open MPI: MPI_ABORT was invoked"}) {
		t.Errorf("got %q and %q", f.Cause, f.LastWords)
	}
}

func TestAFailedLoginMattersOnlyWhileRanksAreMissing(t *testing.T) {
	ranks, login := roster{teams: 1}, event{noLogin: "Host key verification failed."}
	for number := range 2 {
		if f := ranks.note(login); f == nil || !strings.Contains(f.Cause, login.noLogin) {
			t.Errorf("with %d of 2 ranks, got %v", number, f)
		}
		ranks.note(event{rank: new(rank), report: report{Hello: &hello{Rank: number, Ranks: 2}}})
	}
	if f := ranks.note(login); f != nil { // the model's own ssh has failed
		t.Errorf("with all the ranks, got %v", f)
	}
}
