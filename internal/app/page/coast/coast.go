// Package coast holds the world's coastlines, at three levels of detail.
//
// They are those of Natural Earth's 1:10 million land polygons, which are in the public domain,
// as the npm package world-atlas distributes them: see LICENSE. To make coast.bin again,
// unpack that package and run
//
//	go run ./generate package/land-10m.json > coast.bin
//
// The file is a sequence of signed varints. It begins with its version, 1. Each level follows, the
// coarsest first: the number of units in a degree, the length of the level in bytes, and its lines.
// A line has its south, north, west and east edges in units, its length in bytes, and then the change
// in latitude and in longitude to each point. The first change is from the south-west corner.
package coast

import (
	_ "embed" // for the lines
	"encoding/binary"
	"iter"
	"math"
)

//go:embed coast.bin
var data []byte

// Point is a position in degrees.
type Point struct{ Lat, Lon float64 }

// Box is a range of latitudes and longitudes in degrees. West is less than East, so either may pass ±180.
type Box struct{ South, North, West, East float64 }

// varints is the unread part of the file.
type varints []byte

func (v *varints) next() float64 {
	n, size := binary.Varint(*v)
	*v = (*v)[size:]
	return float64(n)
}

// block returns the bytes that follow a length, and moves past them.
func (v *varints) block() (block varints) {
	n := int(v.next())
	block, *v = (*v)[:n], (*v)[n:]
	return block
}

// Lines yields the lines that may reach into a box, with their longitudes in the same turn of the globe
// as the box's. They stray from Natural Earth's by about the tolerance in degrees, or by 0.01° if that
// is more. Each slice is overwritten by the next.
func Lines(box Box, tolerance float64) iter.Seq[[]Point] {
	return func(yield func([]Point) bool) {
		level, unit := levelFor(tolerance)
		var line []Point
		for len(level) > 0 {
			south, north, west, east := unit*level.next(), unit*level.next(), unit*level.next(), unit*level.next()
			changes := level.block()
			if south > box.North || north < box.South {
				continue
			}
			for turn := 360 * math.Ceil((box.West-east)/360); west+turn <= box.East; turn += 360 {
				line = line[:0]
				for at, rest := (Point{south, west + turn}), changes; len(rest) > 0; {
					at = Point{at.Lat + unit*rest.next(), at.Lon + unit*rest.next()}
					line = append(line, at)
				}
				if !yield(line) {
					return
				}
			}
		}
	}
}

// levelFor returns the coarsest level that is fine enough, or else the finest, and its unit in degrees.
// A level was simplified to a tolerance of two units.
func levelFor(tolerance float64) (level varints, unit float64) {
	rest := varints(data)
	rest.next() // the version
	for unit = math.Inf(1); 2*unit > tolerance && len(rest) > 0; {
		unit = 1 / rest.next()
		level = rest.block()
	}
	return level, unit
}
