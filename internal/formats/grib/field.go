package grib

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/grib/eccodes"
)

// productKeys tell apart the statistics of an ensemble, and the bins of a spectrum.
var productKeys = []string{"derivedForecast", "percentileValue", "probabilityType", "lowerLimit", "upperLimit", "directionNumber", "frequencyNumber"}

var keys = eccodes.Keys{
	Numbers: slices.Concat(gridKeys, productKeys, strings.Fields(`edition discipline parameterCategory parameterNumber table2Version indicatorOfParameter
		typeOfFirstFixedSurface indicatorOfTypeOfLevel level bottomLevel number uvRelativeToGrid
		scaledValueOfFirstFixedSurface scaleFactorOfFirstFixedSurface dataDate dataTime validityDate validityTime startStep endStep`)),
	Texts:  strings.Fields("shortName cfVarName cfName name units typeOfLevel stepType gridType centreDescription"),
	Arrays: []string{"pv"},
}

// field is one quantity at one time and level.
type field struct {
	eccodes.Field
	eccodes.Header
	grid *grid

	short            string // ecCodes' name for the quantity
	levelType        string
	level, member    float64
	reference, valid float64 // in seconds since 1970
}

func newField(at eccodes.Field, h eccodes.Header) *field {
	n := h.Numbers
	f := &field{Field: at, Header: h, short: h.Texts["shortName"], levelType: h.Texts["typeOfLevel"], level: n["level"], member: n["number"]}
	parameter, surface := fmt.Sprintf("param_%g_%g_%g", n["discipline"], n["parameterCategory"], n["parameterNumber"]), n["typeOfFirstFixedSurface"]
	if n["edition"] == 1 {
		parameter, surface = fmt.Sprintf("param_%g_%g", n["table2Version"], n["indicatorOfParameter"]), n["indicatorOfTypeOfLevel"]
		f.level /= cmp.Or(edition1Divisors[f.levelType], 1)
	}
	f.short, f.levelType = cmp.Or(f.short, parameter), cmp.Or(f.levelType, fmt.Sprint("level", surface))
	// The key "level" is cut to whole hectopascals, and not correctly rounded otherwise.
	isobaric := strings.HasPrefix(f.levelType, "isobaricIn")
	scaled, exact := n["scaledValueOfFirstFixedSurface"]
	if exact = exact && (isobaric || f.levelType == "sigma" || levelAttributes[f.levelType] != nil); exact {
		factor := int(n["scaleFactorOfFirstFixedSurface"])
		f.level = scaled * math.Pow10(max(-factor, 0)) / math.Pow10(max(factor, 0))
	}
	if isobaric && exact || f.levelType == "isobaricInPa" { // which is what ecCodes calls the levels above 1 hPa
		f.levelType, f.level = "isobaricInhPa", f.level/100
	}
	f.reference = seconds(n["dataDate"], n["dataTime"])
	f.valid = f.reference
	if date, ok := n["validityDate"]; ok {
		f.valid = seconds(date, n["validityTime"])
	}
	return f
}

// edition1Divisors bring the levels of edition 1 to the units of edition 2.
var edition1Divisors = map[string]float64{"sigma": 1e4, "sigmaLayer": 100, "depthBelowLand": 100, "depthBelowLandLayer": 100, "heightAboveGroundLayer": 0.01, "heightAboveSeaLayer": 0.01}

// seconds takes a date as YYYYMMDD and a time as HHMM.
func seconds(date, clock float64) float64 {
	d, c := int(date), int(clock)
	return float64(time.Date(d/10000, time.Month(d/100%100), d%100, c/100, c%100, 0, 0, time.UTC).Unix())
}

// slot is a field's place among those of its variable.
func (f *field) slot() [4]float64 { return [4]float64{f.member, f.reference, f.valid, f.level} }

func (f *field) product() string {
	var parts []string
	for _, key := range productKeys {
		if x, ok := f.Numbers[key]; ok {
			parts = append(parts, fmt.Sprint(key, x))
		}
	}
	return strings.Join(parts, "_")
}

// attributes describes the quantity in CF's terms.
func (f *field) attributes() []formats.Attribute {
	standard := f.Texts["cfName"]
	if f.Numbers["uvRelativeToGrid"] == 1 && f.grid.mapping != nil {
		standard = strings.NewReplacer("eastward_wind", "x_wind", "northward_wind", "y_wind").Replace(standard)
	}
	units := strings.NewReplacer("**", "", "(0 - 1)", "1").Replace(f.Texts["units"])
	return attributes("long_name", f.Texts["name"], "units", units, "standard_name", standard,
		"GRIB_shortName", f.short, "GRIB_typeOfLevel", f.levelType, "GRIB_stepType", f.Texts["stepType"])
}

// attributes takes names and values in turn, and leaves out empty text.
func attributes(pairs ...any) (list []formats.Attribute) {
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			list = append(list, formats.Attribute{Name: fmt.Sprint(pair[0]), Value: pair[1]})
		}
	}
	return list
}
