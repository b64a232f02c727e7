package testenv

import (
	"strconv"
	"testing"
)

// MPIRun returns the start of a command that runs a program on several ranks of
// Open MPI, even as root and on few cores. Its shared memory goes in dir.
func MPIRun(t testing.TB, ranks int, dir string) []string {
	t.Helper()
	return []string{
		Program(t, "env"), "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
		"OMPI_MCA_rmaps_base_oversubscribe=1", "OMPI_MCA_hwloc_base_binding_policy=none", "OMPI_MCA_mpi_yield_when_idle=1",
		"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_btl_vader_backing_directory=" + dir,
		"OMPI_MCA_orte_tmpdir_base=" + dir, "OMPI_MCA_odls_base_sigkill_timeout=0",
		Program(t, "mpirun"), "-n", strconv.Itoa(ranks),
	}
}
