package page

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"sort"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// gridLine is a grid's axis in ascending order, and where each value is in the grid.
type gridLine struct {
	at    []float64
	index []int
}

func newGridLine(values []float64) gridLine {
	l := gridLine{at: slices.Clone(values), index: numeric.UpTo[int](len(values))}
	if values[0] > values[len(values)-1] {
		slices.Reverse(l.at)
		slices.Reverse(l.index)
	}
	return l
}

// span is a place between two grid points, with the weight of the second.
type span struct {
	first, second int
	weight        float64
}

// sample returns the spans of n pixels that cover the line.
func (l gridLine) sample(n int) []span {
	spans := make([]span, n)
	last := len(l.at) - 1
	if last == 0 {
		return spans
	}
	for k := range spans {
		v := l.at[0] + (float64(k)+0.5)/float64(n)*(l.at[last]-l.at[0])
		i := min(max(sort.SearchFloat64s(l.at, v), 1), last)
		spans[k] = span{l.index[i-1], l.index[i], (v - l.at[i-1]) / (l.at[i] - l.at[i-1])}
	}
	return spans
}

// mix is exact for a == b, or a constant on the edge of a band would be speckled.
func (s span) mix(a, b float64) float64 { return a + s.weight*(b-a) }

func (s span) nearest() int {
	if s.weight < 0.5 {
		return s.first
	}
	return s.second
}

// paint gives a chart the image of a field in at most so many pixels, interpolated bilinearly and then banded.
func (d *Domain) paint(c *chart, field []float64, pixels int) {
	width := int(min(math.Sqrt(float64(pixels)*c.Aspect), 1000))
	height := int(float64(width) / c.Aspect)
	if d.stencils == nil && (width < d.stride || height < len(d.rows.at)) {
		c.note("The %d × %d grid is sampled at %d × %d points.", len(d.rows.at), d.stride, height, width)
	}
	var palette color.Palette
	for _, band := range c.Scale.bands {
		palette = append(palette, band)
	}
	missing, outside, anyMissing := len(palette), len(palette)+1, false
	img := image.NewPaletted(image.Rect(0, 0, width, height), append(palette, color.Gray{190}, color.Transparent))

	values, cols := d.atNodes(field), d.cols.sample(width)
	for k, row := range d.rows.sample(height) {
		south, north := values[row.first*d.stride:], values[row.second*d.stride:]
		out := img.Pix[(height-1-k)*img.Stride:]
		for j, col := range cols {
			v := row.mix(col.mix(south[col.first], south[col.second]), col.mix(north[col.first], north[col.second]))
			if numeric.Finite(v) {
				out[j] = uint8(c.Scale.band(v))
				continue
			}
			switch node := row.nearest()*d.stride + col.nearest(); { // a missing value hides its own cell and no more
			case numeric.Finite(values[node]):
				out[j] = uint8(c.Scale.band(values[node]))
			case d.stencils != nil && d.stencils()[node] == nil:
				out[j] = uint8(outside)
			default:
				out[j], anyMissing = uint8(missing), true
			}
		}
	}
	if anyMissing {
		c.note("Grey cells have no value.")
	}
	var encoded bytes.Buffer
	_ = (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&encoded, img) // the image is valid, and a buffer cannot fail
	c.Image = template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()))
}
