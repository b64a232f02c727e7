package report

import (
	"fmt"
	"io"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
)

// system describes a state that stayed on its ranks. The bytes count the vectors exchanged with the
// ranks. A resumed run counts from zero again.
type system struct {
	Size          int   `json:"size"`
	Ranks         int   `json:"ranks"`
	BytesSent     int64 `json:"bytes_sent"`
	BytesReceived int64 `json:"bytes_received"`
}

// newSystem returns nil if the run has none.
func newSystem(run *experiment.Experiment) *system {
	if run.System == nil {
		return nil
	}
	described := run.System.Describe()
	sent, received := run.System.Traffic()
	return &system{described.Size, described.Ranks, sent, received}
}

func (s *system) writeSummary(w io.Writer) {
	if s != nil {
		fmt.Fprintf(w, "System:      %s on %s; the host sent %.3g MB and received %.3g MB\n",
			message.Plural(s.Size, "value"), message.Plural(s.Ranks, "rank"), float64(s.BytesSent)/1e6, float64(s.BytesReceived)/1e6)
	}
}
