package report

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/dataio"
)

// writeAnalysis writes the solution on its grid, by the CF conventions.
func (r *Report) writeAnalysis(w io.Writer) error {
	grid, field := r.run.Grid, r.run.Field
	text := func(name, value string) dataio.Attribute { return dataio.Attribute{Name: name, Value: value} }
	axis := func(name, standard, units, letter string, values []float64) dataio.Variable {
		return dataio.Variable{Name: name, Dims: []string{name}, Data: values, Attrs: []dataio.Attribute{
			text("standard_name", standard), text("long_name", standard), text("units", units), text("axis", letter),
		}}
	}
	onGrid := func(name, description string, values []float64) dataio.Variable {
		v := dataio.Variable{Name: name, Dims: []string{"lat", "lon"}, Data: values, Attrs: []dataio.Attribute{text("long_name", description)}}
		if field.Units != "" {
			v.Attrs = append(v.Attrs, text("units", field.Units))
		}
		return v
	}

	name := field.Name
	if slices.Contains([]string{"", "lat", "lon", "increment"}, name) {
		name = "analysis"
	}
	variables := []dataio.Variable{
		axis("lat", "latitude", "degrees_north", "Y", grid.Lat),
		axis("lon", "longitude", "degrees_east", "X", grid.Lon),
		onGrid(name, "analysis", r.result.X),
	}
	if b := r.run.Problem.Background; b != nil {
		increment := floats.SubTo(make([]float64, len(b.State)), r.result.X, b.State)
		variables = append(variables, onGrid("increment", "analysis minus background", increment))
	}
	return dataio.WriteNetCDF(w,
		[]dataio.Dimension{{Name: "lat", Len: len(grid.Lat)}, {Name: "lon", Len: len(grid.Lon)}},
		[]dataio.Attribute{
			text("Conventions", "CF-1.8"), text("title", "Variational analysis"), text("source", "trustvar"),
			text("trustvar_status", r.document.Status), {Name: "trustvar_format_version", Value: int32(version)},
		},
		variables)
}
