// Command generate turns world-atlas's land-10m.json into coast.bin, whose format package coast describes.
package main

import (
	"encoding/binary"
	"encoding/json"
	"log"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

const (
	version = 1

	// A line is cut into pieces of so many points, so that a regional map reads few that it does not show.
	longest = 100
)

// unitsPerDegree has an entry for each level: for the globe, a continent and a country.
var unitsPerDegree = []float64{10, 40, 200}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate land-10m.json > coast.bin")
	}
	lines, err := read(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	file := put(nil, version)
	for _, units := range unitsPerDegree {
		var level []byte
		for _, line := range lines {
			level = putLine(level, line, units)
		}
		file = append(put(file, units, float64(len(level))), level...)
	}
	if _, err := os.Stdout.Write(file); err != nil {
		log.Fatal(err)
	}
}

// read returns the arcs of a TopoJSON file, with X the longitude. It cuts them at the 180th meridian,
// and drops the edges that only close a polygon there.
func read(path string) (lines [][]r2.Vec, err error) {
	var topology struct {
		Arcs      [][][2]float64 // each pair is a change from the point before
		Transform struct{ Scale, Translate [2]float64 }
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &topology)
	}
	t := topology.Transform
	onCut := func(p r2.Vec) bool { return math.Abs(p.X) > 179.999 }
	for _, arc := range topology.Arcs {
		at := r2.Vec{X: t.Translate[0], Y: t.Translate[1]}
		for i, change := range arc {
			from := at
			at = r2.Add(at, r2.Vec{X: change[0] * t.Scale[0], Y: change[1] * t.Scale[1]})
			if i == 0 || math.Abs(at.X-from.X) > 180 || onCut(at) && onCut(from) {
				lines = append(lines, nil)
			}
			lines[len(lines)-1] = append(lines[len(lines)-1], at)
		}
	}
	return lines, err
}

// simplify is Douglas and Peucker's method. It returns all the points that it keeps but the last.
func simplify(line []r2.Vec, tolerance float64) []r2.Vec {
	first, chord := line[0], r2.Sub(line[len(line)-1], line[0])
	farthest, most := 0, tolerance
	for i, p := range line {
		p = r2.Sub(p, first)
		along := min(max(r2.Dot(p, chord)/max(r2.Norm2(chord), 1e-30), 0), 1)
		if distance := r2.Norm(r2.Sub(p, r2.Scale(along, chord))); distance > most {
			farthest, most = i, distance
		}
	}
	if farthest == 0 {
		return []r2.Vec{first}
	}
	return append(simplify(line[:farthest+1], tolerance), simplify(line[farthest:], tolerance)...)
}

// putLine appends the pieces of a line. It drops an island that simplifies to less than a triangle.
func putLine(level []byte, line []r2.Vec, units float64) []byte {
	points := append(simplify(line, 2/units), line[len(line)-1])
	for i, p := range points {
		points[i] = r2.Vec{X: math.Round(p.X * units), Y: math.Round(p.Y * units)}
	}
	if points = slices.Compact(points); len(points) < 4 && points[0] == points[len(points)-1] {
		return level
	}
	for first := 0; first < len(points)-1; first += longest {
		piece := points[first:min(first+longest+1, len(points))]
		at, top := piece[0], piece[0]
		for _, p := range piece {
			at, top = r2.Vec{X: min(at.X, p.X), Y: min(at.Y, p.Y)}, r2.Vec{X: max(top.X, p.X), Y: max(top.Y, p.Y)}
		}
		level = put(level, at.Y, top.Y, at.X, top.X)
		var changes []byte
		for _, p := range piece {
			changes, at = put(changes, p.Y-at.Y, p.X-at.X), p
		}
		level = append(put(level, float64(len(changes))), changes...)
	}
	return level
}

func put(file []byte, wholeNumbers ...float64) []byte {
	for _, n := range wholeNumbers {
		file = binary.AppendVarint(file, int64(n))
	}
	return file
}
