package report

import (
	"io"

	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// writeAnalysis writes the solution on its grid.
func (r *Report) writeAnalysis(w io.Writer) error {
	o := r.result
	a := cf.Analysis{Grid: *r.run.Grid, Levels: r.run.Levels, Attributes: []dataio.Attribute{
		{Name: "title", Value: "Variational analysis"}, {Name: "source", Value: "trustvar"},
		{Name: "trustvar_status", Value: r.document.Status}, {Name: "trustvar_format_version", Value: int32(version)},
	}}
	for _, f := range r.run.Fields {
		field := cf.Field{Name: f.Name, Units: f.Units, Layered: f.Layered, Layout: f.Layout, Analysis: o.X[f.Start:f.End]}
		if o.Prior != nil {
			field.Background = o.Prior[f.Start:f.End]
		}
		if f.Layout != nil && o.Series != nil { // the file's time is that of the first window, and not of this one
			field.Layout = f.Layout.WithoutTime()
		}
		a.Fields = append(a.Fields, field)
	}
	return a.Write(w)
}
