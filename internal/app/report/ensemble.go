package report

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/formats/numpy"
)

const membersFile = "members.npy"

// ensemble is the part of result.json that describes the members. The spreads are at the start of the
// window. With cycles there is only that of the analysis, as a mean over the windows' ends.
type ensemble struct {
	Members          int     `json:"members"`
	Hybrid           bool    `json:"hybrid"`
	BackgroundSpread *number `json:"background_spread,omitempty"`
	AnalysisSpread   number  `json:"analysis_spread"`
}

// lostSpread is the ratio of a twin's error to its spread above which the run warns of filter divergence.
const lostSpread = 3

func addEnsemble(r *Report) {
	o, d := r.result, &r.document
	if r.run.Ensemble == nil {
		return
	}
	d.Ensemble = &ensemble{Members: r.run.Ensemble.Count, Hybrid: !r.run.Smoothed()}
	if o.Series != nil {
		d.Ensemble.AnalysisSpread = number(o.Series.MeanSpread())
	} else {
		d.Ensemble.BackgroundSpread, d.Ensemble.AnalysisSpread = new(number(o.Members.BackgroundSpread)), number(o.Members.AnalysisSpread)
	}
	if o.Members.BackgroundSpread == 0 {
		r.warn("the members all have the same state, so the observations cannot change it; check background.covariance")
	} else if d.Twin != nil && d.Twin.AnalysisRMSE > lostSpread*d.Ensemble.AnalysisSpread {
		r.warn("the analysis has an RMS error of %.3g but a spread of only %.3g, so the members are far too sure of it; "+
			"give the ensemble more members, more inflation or a localisation", d.Twin.AnalysisRMSE, d.Ensemble.AnalysisSpread)
	}
}

func (e *ensemble) writeSummary(w io.Writer) {
	if e == nil {
		return
	}
	fmt.Fprintf(w, "Spread:      %.4g in the analysis", e.AnalysisSpread)
	if e.BackgroundSpread != nil {
		fmt.Fprintf(w, ", %.4g in the background, of %d members\n", *e.BackgroundSpread, e.Members)
	} else {
		fmt.Fprintf(w, ", of %d members at the window's end, as a mean over the cycles past any burn-in\n", e.Members)
	}
}

// writeMembers writes the analysed members, one in each row.
func writeMembers(w io.Writer, o *experiment.Outcome) error {
	members, run := o.Members.Analysed.Members(), o.Experiment
	return writeStates(w, run, len(members), func(k int) ([]float64, error) { return members[k][:run.Size], nil })
}

// writeStates writes some states one by one, since together they may not fit in memory.
func writeStates(w io.Writer, run *experiment.Experiment, count int, state func(k int) ([]float64, error)) error {
	header, err := numpy.Header([]int{count, run.UnmaskedSize()})
	if err == nil {
		_, err = w.Write(header)
	}
	for k := 0; k < count && err == nil; k++ {
		var x []float64
		if x, err = state(k); err == nil {
			err = binary.Write(w, binary.LittleEndian, run.Unmask(x))
		}
	}
	return err
}
