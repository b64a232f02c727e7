package report

import (
	"io"
	"path"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// writeAnalysis writes the solution on its grid, or that of each cycle.
func (r *Report) writeAnalysis(w io.Writer) error {
	run, series := r.run, r.result.Series
	a := cf.Analysis{Mesh: run.Mesh, Grid: run.Grid, Levels: run.Levels, Attributes: []dataio.Attribute{
		{Name: "title", Value: "Variational analysis"}, {Name: "source", Value: "trustvar"},
		{Name: "trustvar_status", Value: r.document.Status}, {Name: "trustvar_format_version", Value: int32(version)},
	}}
	if series != nil {
		a.Cycles = len(series.Cycles)
	}
	if run.Clock != nil {
		a.Calendar, a.Times = run.Clock.Calendar, make([]float64, max(a.Cycles, 1))
		a.Times[0] = run.Clock.Start
		for k := range a.Cycles {
			a.Times[k] = run.CycleTime(k)
		}
	}
	for _, f := range run.Fields {
		field := cf.Field{Name: f.Name, Units: f.Units, Layered: f.Layered, Masked: f.Cells != nil, Layout: f.Layout, Companions: r.companions(f)}
		if f.Grouped {
			field.Name = path.Base(f.Name)
		}
		field.Analysis = func(record int) ([]float64, error) {
			if series == nil {
				return run.Whole(f, r.result.X), nil
			}
			x, err := series.Analysis(record)
			if err != nil {
				return nil, err
			}
			return run.Whole(f, x), nil
		}
		a.Fields = append(a.Fields, field)
	}
	return a.Write(w)
}

// companions returns what is written beside a variable's analysis.
func (r *Report) companions(f experiment.Field) (all []cf.Companion) {
	if increment := r.increment(f); increment != nil {
		meaning := "analysis minus background"
		if r.result.Series != nil {
			meaning += ", at the start of the last window"
		}
		all = append(all, cf.Companion{Name: "increment", LongName: meaning, Values: increment})
	}
	return append(all, r.errorCompanion(f)...)
}

// increment returns the analysis less the background at every cell of a variable, or nil if there is no background.
func (r *Report) increment(f experiment.Field) []float64 {
	if r.result.Prior == nil {
		return nil
	}
	analysis := r.run.Whole(f, r.result.X)
	return floats.SubTo(make([]float64, len(analysis)), analysis, r.run.Whole(f, r.result.Prior))
}
