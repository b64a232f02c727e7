// Package job runs a plugin under an MPI launcher, such as mpirun or srun.
//
// A launcher may start ranks on other nodes, with none of the host's environment or temporary
// files, and it hides a rank's error behind its own. So the host has the launcher start a
// supervisor on every rank. The supervisor is the host's own executable. It starts the rank's
// program just as a host starts a plugin, which therefore needs to know nothing of nodes.
//
//	host ── launcher ─┬─ supervisor ── rank 0    serves the plugin protocol on a Unix socket
//	                  └─ supervisor ── rank 1
//
// Each supervisor has a connection to the host. It reports the rank's handshake and how the
// rank ended, even if the launcher has begun to kill the job. It ends the rank when that
// connection is closed or lost. On another node it also relays the plugin protocol. Ranks talk
// to each other through MPI alone.
//
// All these connections have mutual TLS, and no secret is ever sent or stored. Each process
// makes a key in memory. The host's public key goes on the launcher's command line, and a
// supervisor's comes back through the launcher's output.
package job
