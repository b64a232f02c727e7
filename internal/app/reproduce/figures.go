package reproduce

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.Color{
	color.RGBA{0, 114, 178, 255}, color.RGBA{86, 180, 233, 255}, color.RGBA{213, 94, 0, 255},
	color.RGBA{230, 159, 0, 255}, color.RGBA{0, 158, 115, 255},
}

// drawGrid writes rows of panels as a PNG image.
func drawGrid(w io.Writer, panels [][]*plot.Plot, width, height vg.Length) error {
	const pad = 4 * vg.Millimeter
	rows, cols := len(panels), len(panels[0])
	image := vgimg.New(vg.Length(cols)*width, vg.Length(rows)*height)
	tiles := draw.Tiles{Rows: rows, Cols: cols, PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, row := range plot.Align(panels, tiles, draw.New(image)) {
		for j, canvas := range row {
			panels[i][j].Draw(canvas)
		}
	}
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

// decades labels an axis of base-10 logarithms at every step-th power.
func decades(step int) plot.TickerFunc {
	return func(low, high float64) (ticks []plot.Tick) {
		for e := step * int(math.Ceil(low/float64(step))); float64(e) <= high; e += step {
			ticks = append(ticks, plot.Tick{Value: float64(e), Label: fmt.Sprintf("%g", math.Pow10(e))})
		}
		return ticks
	}
}

// counts labels an axis from zero at round whole numbers.
func counts(_, high float64) (ticks []plot.Tick) {
	step := math.Pow10(max(0, int(math.Log10(high))))
	if high < 3*step && step > 1 {
		step /= 5
	}
	for v := 0.0; v <= high; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v)})
	}
	return ticks
}

// drawConvergence draws the paper's figures 1 to 3, with a column for each matrix.
func (r *Results) drawConvergence(w io.Writer) error {
	panels := make([][]*plot.Plot, len(r.histories[0]))
	for _, example := range r.histories {
		for i, h := range example {
			p, err := h.plot()
			if err != nil {
				return err
			}
			panels[i] = append(panels[i], p)
		}
	}
	return drawGrid(w, panels, 7.5*vg.Inch, 3*vg.Inch)
}

func (h history) plot() (*plot.Plot, error) {
	const lowest = -20
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Tick.Marker, p.Legend.Top = h.title, "iteration", decades(4), true
	p.X.Tick.Marker, p.Y.Label.Text, p.Legend.Padding = plot.TickerFunc(counts), "relative size", 3
	for i, curve := range []struct {
		name   string
		values []float64
	}{
		{"(q − q*)/|q*|", h.excess}, {"recurred residual", h.recurred}, {"residual gap", h.gap},
		{"ω allowed", h.omegaAllowed}, {"ω of the precision", h.omegaActual},
	} {
		if curve.values == nil {
			continue
		}
		points := make(plotter.XYs, len(curve.values))
		for k, v := range curve.values {
			points[k] = plotter.XY{X: float64(k + 1), Y: max(math.Log10(v), lowest)}
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return nil, err
		}
		line.Color = palette[i]
		p.Add(line)
		p.Legend.Add(curve.name, line)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 1.33*p.X.Max, lowest, 0 // with room for the legend
	return p, nil
}

// drawCosts draws the paper's figure 4, with a row for each kind of matrix.
func (r *Results) drawCosts(w io.Writer) error {
	var panels []*plot.Plot
	for _, t := range r.Tables[1:] {
		p, err := t.plot()
		if err != nil {
			return err
		}
		panels = append(panels, p)
	}
	return drawGrid(w, slices.Collect(slices.Chunk(panels, 2)), 8*vg.Inch, 4.5*vg.Inch)
}

// plot draws each cost as a bar, inside the outline of the number of iterations.
func (t Table) plot() (*plot.Plot, error) {
	const width = 9
	p := plot.New()
	p.Title.Text, p.Y.Label.Text = fmt.Sprintf("Table %d: %s", t.Number, t.Title), "cost (filled) and iterations (outline)"
	p.Y.Tick.Marker, p.Legend.Top, p.Legend.Left, p.Legend.Padding = decades(1), true, true, 2

	names, costs, iterations := []string{}, map[int]plotter.Values{}, map[int]plotter.Values{}
	var marks plotter.XYs
	position := func(series int) float64 { return 0.17 * float64(series-2) }
	add := func(series int, cost float64, count int) {
		costs[series] = append(costs[series], math.Log10(max(cost, 1)))
		iterations[series] = append(iterations[series], math.Log10(float64(max(count, 1))))
	}
	for i, row := range t.Rows {
		series := i % len(methods)
		add(series, row.Measured.Cost, row.Measured.Iterations)
		marks = append(marks, plotter.XY{X: float64(len(names)) + position(series), Y: math.Log10(row.Published.Cost)})
		if row.Method == icgr {
			if names = append(names, row.Problem); row.Auto != nil {
				add(len(methods), row.Auto.Cost, row.Auto.Iterations)
			}
		}
	}
	for series := range len(costs) {
		outline, err := plotter.NewBarChart(iterations[series], width)
		if err != nil {
			return nil, err
		}
		outline.XMin, outline.Color, outline.LineStyle.Color = position(series), color.White, palette[series]
		bars := *outline
		bars.Values, bars.Color = costs[series], palette[series]
		p.Add(outline, &bars)
		p.Legend.Add(string(append(slices.Clip(methods), "auto, reorthogonalised")[series]), &bars)
	}
	paper, err := plotter.NewScatter(marks)
	if err != nil {
		return nil, err
	}
	paper.Shape, paper.Radius = draw.CircleGlyph{}, 2
	p.Add(paper)
	p.Legend.Add("published cost", paper)
	p.NominalX(names...)
	p.Y.Min, p.Y.Max = 0, 4
	return p, nil
}
