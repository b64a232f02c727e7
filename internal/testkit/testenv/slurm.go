package testenv

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// slurmConfig is one node that claims four cores, and that uses no control groups.
const slurmConfig = `ClusterName=test
SlurmctldHost=node2
AuthInfo=socket=%[1]s/munge
StateSaveLocation=%[1]s/state
SlurmdSpoolDir=%[1]s/spool
SlurmctldPidFile=%[1]s/slurmctld.pid
SlurmdPidFile=%[1]s/slurmd.pid
SlurmctldLogFile=%[1]s/log
SlurmdLogFile=%[1]s/log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MailProg=/bin/true
NodeName=node2 CPUs=4
PartitionName=all Nodes=node2 Default=YES
`

// Slurm starts Slurm's daemons on B, as a cluster of that one node, with a key and a configuration
// of their own. It returns the variable that Slurm's commands need there. The daemons end with B.
func (c *Cluster) Slurm() (variable string) {
	c.t.Helper()
	for _, name := range []string{"munged", "slurmctld", "slurmd", "sinfo", "srun", "sbatch"} {
		Program(c.t, name)
	}
	dir := filepath.Join(filepath.Dir(c.Agent), "slurm")
	c.must(os.Mkdir(dir, 0o755))
	c.must(os.WriteFile(dir+"/key", []byte(rand.Text()+rand.Text()), 0o600))
	c.must(os.WriteFile(dir+"/slurm.conf", fmt.Appendf(nil, slurmConfig, dir), 0o644))
	c.must(os.WriteFile(dir+"/cgroup.conf", []byte("CgroupPlugin=cgroup/v1\n"), 0o644))
	variable = "SLURM_CONF=" + dir + "/slurm.conf"
	c.B.run("env", variable, "sh", "-ec", `cd "$0"; mkdir state spool
munged --force --key-file="$0/key" --socket="$0/munge" --pid-file="$0/munged.pid" --log-file="$0/munged.log" --seed-file="$0/seed"
slurmctld; slurmd`, dir)
	var state []byte
	if !Eventually(time.Minute, func() bool {
		state, _ = c.B.Command("env", variable, "sinfo", "--noheader", "--format=%t").Output()
		return strings.TrimSpace(string(state)) == "idle"
	}) {
		log, _ := os.ReadFile(dir + "/log")
		c.t.Fatalf("Slurm's node is %q:\n%s", state, log)
	}
	return variable
}
