package testenv

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTwoHostsShareOneFolderAndNoEnvironment(t *testing.T) {
	c := TwoHosts(t)
	c.A.run("sh", "-c", `touch "$TMPDIR/a" /dev/shm/a shared`)
	got := c.A.run("env", "OWN=1", c.Agent, "node2", `hostname; echo "$OWN"; find "$TMPDIR" /dev/shm `+c.Shared+` -type f`)
	if want := "node2\n\n" + c.Shared + "/shared\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	c.A.run(c.Agent, "node2", "sleep 100 >/dev/null 2>&1 &")
	var left []Process
	if !Eventually(time.Minute, func() bool { // the shell returns before its child has become sleep
		left = c.B.Processes()
		return len(left) == 1 && left[0].Command == "sleep 100"
	}) {
		t.Fatalf("B runs %v", left)
	}
	left[0].Kill()
	c.CheckIdle(5 * time.Second)
}

func TestLaunchersPlaceRanksInOrder(t *testing.T) {
	c := TwoHosts(t)
	for _, launcher := range [][]string{c.MPIRun(c.B, c.A, c.B), c.MPICHRun(c.B, c.A, c.B)} {
		got := strings.Fields(c.A.run(append(launcher, "sh", "-c", `echo "$OMPI_COMM_WORLD_RANK$PMI_RANK@$(hostname)"`)...))
		if slices.Sort(got); !slices.Equal(got, []string{"0@node2", "1@node1", "2@node2"}) {
			t.Errorf("%s gave %q", launcher[0], got)
		}
	}
	c.CheckIdle(5 * time.Second)
}

func TestCutLinkIsSilent(t *testing.T) {
	c := TwoHosts(t)
	knock := func(seconds string) string {
		return c.A.run("sh", "-c", "timeout "+seconds+" "+Program(t, "bash")+" -c ': </dev/tcp/node2/1' 2>/dev/null; echo $?")
	}
	c.Cut()
	if got := knock("1"); got != "124\n" {
		t.Errorf("a connection over a cut link ended with %q, and not by its timeout", got)
	}
	c.Mend()
	if got := knock("60"); got != "1\n" {
		t.Errorf("a connection to a closed port ended with %q, and was not refused", got)
	}
}
