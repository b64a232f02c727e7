package runfile

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/spatial"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func (b *covarianceBuilder) horizontal() spatial.Geometry {
	g := spatial.Geometry{Mesh: b.geometry.mesh, Warn: func(message string) {
		if l := b.geometry.ledger; !slices.Contains(l.warnings, message) { // variables share the mesh
			l.warn("%s", message)
		}
	}}
	if grid := b.geometry.grid; grid != nil {
		g.Lat, g.Lon = grid.Lat, grid.Lon
	}
	return g
}

func (b *covarianceBuilder) field(v *variable) spatial.Field {
	f := spatial.Field{Levels: 1, Cells: v.cells}
	if v.layered {
		f.Levels = len(b.geometry.levels)
	}
	return f
}

func (e *errorModel) horizontalCorrelation() (spatial.Correlation, error) {
	if e.Period > 0 {
		return spatial.Correlation{}, e.Errorf(periodOnGlobe)
	}
	return spatial.Correlation{Model: e.Model, Matern: e.Matern}, nil
}

// fieldCovariance returns the covariance of one variable on the mesh.
func (b *covarianceBuilder) fieldCovariance(ctx context.Context, e *errorModel, v *variable, sigma []float64) (operators.Structured, error) {
	c, err := e.horizontalCorrelation()
	if err != nil {
		return nil, err
	}
	var between operators.Structured
	if v.layered {
		if between, err = b.verticalCorrelation(ctx, e); err != nil {
			return nil, err
		}
	}
	f := b.field(v)
	w, err := b.horizontal().New(c, f, sigma, between)
	return w, e.advise(err, b.geometry.grid != nil && f.Cells == nil)
}

func (b *covarianceBuilder) verticalCorrelation(ctx context.Context, e *errorModel) (operators.Structured, error) {
	if e.Vertical == nil {
		return operators.Identity(len(b.geometry.levels)), nil
	}
	heights := slices.Clone(b.geometry.levels)
	if e.between != nil {
		w, err := e.between.block(numeric.UpTo[int](len(heights)), numeric.UpTo[int](len(heights)))
		if err != nil {
			return nil, err
		}
		return w, e.between.Wrap(operators.CheckCovariance(ctx, w))
	}
	for k := 0; e.Vertical.Log && k < len(heights); k++ {
		heights[k] = math.Log(heights[k])
	}
	w, err := covariance.OnPoints(*e.Vertical.Model, []float64{1}, heights)
	return w, e.Vertical.Wrap(err)
}

func (b *covarianceBuilder) localiserOnMesh(e *errorModel) (sampleCovariance, error) {
	c, err := e.horizontalCorrelation()
	if err != nil {
		return nil, err
	}
	var fields []spatial.Field
	for _, v := range e.over {
		fields = append(fields, b.field(v))
	}
	taper, err := b.horizontal().Localisation(c, fields)
	if err != nil {
		return nil, e.advise(err, b.geometry.grid != nil && fields[0].Cells == nil)
	}
	return taper.Ensemble, nil
}
