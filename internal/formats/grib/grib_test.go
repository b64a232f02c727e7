package grib_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// small gives a message 2 rows of 3 points.
const small = `set Ni=3; set Nj=2; set latitudeOfFirstGridPointInDegrees=50; set latitudeOfLastGridPointInDegrees=40;
	set longitudeOfFirstGridPointInDegrees=350; set longitudeOfLastGridPointInDegrees=10;
	set iDirectionIncrementInDegrees=10; set jDirectionIncrementInDegrees=10; set bitsPerValue=16; set values={1,2,3,4,5,6};`

// build returns the messages that rules of grib_filter write, starting from one of ecCodes' samples.
func build(t *testing.T, sample, rules string) string {
	t.Helper()
	samples := strings.TrimSpace(ft.Run(t, testenv.Program(t, "codes_info"), "-s"))
	out := filepath.Join(t.TempDir(), "out")
	ft.Run(t, testenv.Program(t, "grib_filter"), "-o", out, ft.Save(t, rules), filepath.Join(samples, sample+".tmpl"))
	return ft.Load(t, out)
}

func open(t *testing.T, content string) formats.File {
	t.Helper()
	return ft.MustOpen(t, ft.Save(t, content))
}

func TestMembersTimesAndLevels(t *testing.T) {
	testenv.Slow(t)
	rules := small + "set productDefinitionTemplateNumber=1; set dataDate=20200228; set dataTime=1800;"
	var want []float64
	for i := range 8 {
		x := float64(10 * (7 - i)) // the file has them backwards
		rules += fmt.Sprintf("set number=%d; set step=%d; set level=%d; set values={%[4]v,%[4]v,%[4]v,%[4]v,%[4]v,%v}; write;",
			2-i/4, 12-6*(i/2%2), 850-350*(i%2), x, x+1)
		want = append(want, 70-x, 70-x, 70-x, 70-x, 70-x, 71-x)
	}
	content := build(t, "regular_ll_pl_grib2", rules)
	f := open(t, content)
	a := ft.MustGet(t, f, "t", nil)
	ft.WantArray(t, a, []int{2, 2, 2, 2, 3}, want)
	if dims := []string{"number", "time", "isobaricInhPa", "latitude", "longitude"}; !slices.Equal(a.Dims, dims) || !slices.Equal(a.Coordinates, dims) || a.Attr("units") != "K" {
		t.Errorf("got %+v", a)
	}
	const leapDay = 1582934400
	for name, want := range map[string][]float64{
		"number": {1, 2}, "time": {leapDay, leapDay + 6*3600}, "step": {6, 12}, "isobaricInhPa": {500, 850}, "latitude": {50, 40}, "longitude": {-10, 0, 10},
	} {
		ft.WantArray(t, ft.MustGet(t, f, name, nil), []int{len(want)}, want)
	}
	ft.WantArray(t, ft.MustGet(t, f, "", map[string]int{"number": 1, "isobaricInhPa": 0, "longitude": 2}), []int{2, 2}, []float64{40, 41, 60, 61})

	path := ft.Save(t, content[len(content)/8:])
	_, err := ft.Read(path, "t", nil)
	ft.WantError(t, err, path, "no message for number 2, time 2020-02-29T06:00, isobaricInhPa 850")
	if _, err := ft.Read(path, "t", map[string]int{"number": 0}); err != nil {
		t.Error(err)
	}
}

func TestOverlappingForecasts(t *testing.T) {
	f := open(t, build(t, "regular_ll_sfc_grib1", small+`set dataDate=19700101;
		set dataTime=0; set step=0; write; set step=6; write; set dataTime=600; write; set step=0; write;`))
	if a := ft.MustGet(t, f, "", nil); !slices.Equal(a.Dims[:2], []string{"reftime", "step"}) {
		t.Errorf("the dimensions are %v", a.Dims)
	}
	ft.WantArray(t, ft.MustGet(t, f, "time", nil), []int{2, 2}, []float64{0, 21600, 21600, 43200})
}

func TestNames(t *testing.T) {
	testenv.Slow(t)
	content := build(t, "regular_ll_pl_grib2", small+`write; set typeOfLevel="tropopause"; set values={7,7,7,7,7,7}; write;
		set shortName="2t"; write; set shortName="10u"; write; write; set parameterNumber=190; write;`)
	f := open(t, content)
	for name, want := range map[string]string{
		"2t": "t2m", "t2m": "t2m", "2t_heightAboveGround": "t2m", "t_tropopause": "t_tropopause", "10u_copy2": "u10_copy2", "param_0_2_190": "param_0_2_190",
	} {
		if a := ft.MustGet(t, f, name, nil); a.Name != want || a.Data[0] != 7 {
			t.Errorf("%s gives %s, %v", name, a.Name, a.Data)
		}
	}
	ft.WantRefusals(t, []ft.Refusal{
		{"ambiguous", content, "t", `"t_isobaricInhPa", "t_tropopause"`},
		{"repeated", content, "10u", `"10u_copy1", "10u_copy2"`},
		{"unknown", content, "2T", `did you mean "2t"`},
		{"no name", content, "", `name the variable|"2t"`},
	})
}

func TestHybridLevels(t *testing.T) {
	f := open(t, build(t, "regular_ll_pl_grib2", small+`set typeOfLevel="hybrid"; set PVPresent=1; set pv={0,2000,1000,0, 0,0.25,0.5,1};
		set level=2; write; set level=3; write; set shortName="lnsp"; set level=1; set values={11.5,11.5,11.5,11.5,11.5,11.5}; write;`))
	if terms := ft.MustGet(t, f, ft.MustGet(t, f, "t", nil).Coordinates[0], nil).Attr("formula_terms"); terms != "ap: ap b: b ps: sp" {
		t.Errorf("the terms are %q", terms)
	}
	ft.WantArray(t, ft.MustGet(t, f, "ap", nil), []int{2}, []float64{1500, 500})
	ft.WantArray(t, ft.MustGet(t, f, "b", nil), []int{2}, []float64{0.375, 0.75})
	ft.WantArray(t, ft.MustGet(t, f, "sp", nil), []int{2, 3}, slices.Repeat([]float64{math.Exp(11.5)}, 6))
}

func TestLevelsThatAreNotWhole(t *testing.T) {
	var rules strings.Builder
	for _, pascals := range []int{40, 150, 50000} {
		fmt.Fprintf(&rules, "set scaleFactorOfFirstFixedSurface=0; set scaledValueOfFirstFixedSurface=%d; write;", pascals)
	}
	rules.WriteString("set typeOfFirstFixedSurface=104; set scaleFactorOfFirstFixedSurface=4; set scaledValueOfFirstFixedSurface=9950; write;")
	f := open(t, build(t, "regular_ll_pl_grib2", small+rules.String()))
	ft.WantArray(t, ft.MustGet(t, f, "isobaricInhPa", nil), []int{3}, []float64{0.4, 1.5, 500})
	ft.WantArray(t, ft.MustGet(t, f, "sigma", nil), nil, []float64{0.995})
}

func TestBitmaps(t *testing.T) {
	testenv.Slow(t)
	const masked = small + "set missingValue=-1; set bitmapPresent=1; set values={9999,-1,9998,9997,-1,9996}; write;"
	want := []float64{9999, math.NaN(), 9998, 9997, math.NaN(), 9996}
	ft.WantArray(t, ft.MustGet(t, open(t, build(t, "regular_ll_pl_grib1", masked)), "", nil), []int{2, 3}, want)

	// A second field in the same message, which refers to the first one's bitmap.
	two := build(t, "regular_ll_pl_grib2", masked+`set shortName="u"; write;`)
	message, second := []byte(two[:len(two)/2-4]), []byte(two[len(two)/2+16:])
	for len(second) > 4 {
		section := second[:binary.BigEndian.Uint32(second)]
		if second = second[len(section):]; section[4] == 6 {
			message = append(message, 0, 0, 0, 6, 6, 254)
		} else if section[4] >= 4 {
			message = append(message, section...)
		}
	}
	binary.BigEndian.PutUint64(message[8:], uint64(len(message)+4))
	f := open(t, ft.Gzip(t, "HTXA50 KWBC 010000\r\r\n"+string(message)+"7777\r\r\n\x03"))
	ft.WantArray(t, ft.MustGet(t, f, "t", nil), []int{2, 3}, want)
	ft.WantArray(t, ft.MustGet(t, f, "u", nil), []int{2, 3}, want)
}

// points returns the latitude, longitude and value of each point of a variable with one field.
func points(t *testing.T, f formats.File, name string, at map[string]int) (all [][3]float64) {
	t.Helper()
	a, lat, lon := ft.MustGet(t, f, name, at), ft.MustGet(t, f, "latitude", nil), ft.MustGet(t, f, "longitude", nil)
	for k, x := range a.Data {
		if len(lat.Data) == len(a.Data) {
			all = append(all, [3]float64{lat.Data[k], lon.Data[k], x})
		} else {
			all = append(all, [3]float64{lat.Data[k/len(lon.Data)], lon.Data[k%len(lon.Data)], x})
		}
	}
	return all
}

func near(a, b [3]float64) bool {
	const degrees = 2e-5 // ecCodes unrotates in single precision
	return math.Abs(a[0]-b[0]) < degrees && math.Abs(math.Remainder(a[1]-b[1], 360)) < degrees && math.Abs(a[2]-b[2]) <= 1e-9*math.Abs(b[2])
}

// wantAsEcCodes compares a field with what grib_get_data prints for it.
func wantAsEcCodes(t *testing.T, path, where, name string, at map[string]int) {
	t.Helper()
	words := strings.Fields(ft.Run(t, testenv.Program(t, "grib_get_data"), "-L", "%.8f %.8f", "-w", where, path))[3:]
	got := points(t, ft.MustOpen(t, path), name, at)
	if len(words) != 3*len(got) {
		t.Fatalf("%d points, want %d", len(got), len(words)/3)
	}
	for k, point := range got {
		var want [3]float64
		for i := range want {
			want[i], _ = strconv.ParseFloat(words[3*k+i], 64)
		}
		if !near(point, want) {
			t.Fatalf("point %d is %v, want %v", k, point, want)
		}
	}
}

const (
	projected = `set Ni=3; set Nj=2; set numberOfDataPoints=6; set scanningMode=64; set latitudeOfFirstGridPointInDegrees=35;
		set longitudeOfFirstGridPointInDegrees=250; set bitsPerValue=16; set values={1,2,3,4,5,6};`
	spacing  = "set DxInMetres=300000; set DyInMetres=200000;"
	south    = "set latitudeOfFirstGridPointInDegrees=-35;"
	lambert  = `set gridType="lambert"; set shapeOfTheEarth=6;` + projected + spacing + "set LoVInDegrees=265; set Latin1InDegrees=30; set Latin2InDegrees=60; set LaDInDegrees=30;"
	polar    = `set gridType="polar_stereographic"; set shapeOfTheEarth=6;` + projected + spacing + "set orientationOfTheGridInDegrees=280; set LaDInDegrees=60;"
	mercator = `set gridType="mercator"; set shapeOfTheEarth=6;` + projected + "set DiInMetres=300000; set DjInMetres=300000; set LaDInDegrees=20; set orientationOfTheGridInDegrees=0;"
	rotated  = small + "set latitudeOfSouthernPoleInDegrees=-30; set longitudeOfSouthernPoleInDegrees=10;"
)

// ecCodes 2.28 is no reference for a southern cone, where it misplaces even the first point.
func TestSouthernLambertMirrorsTheNorthern(t *testing.T) {
	testenv.Slow(t)
	want := points(t, open(t, build(t, "GRIB2", lambert+"write;")), "", nil)
	mirrored := lambert + south + "set Latin1InDegrees=-30; set Latin2InDegrees=-60; set LaDInDegrees=-30; set scanningMode=0; write;"
	for k, point := range points(t, open(t, build(t, "GRIB2", mirrored)), "", nil) {
		if point[0] = -point[0]; !near(point, want[k]) {
			t.Errorf("point %d mirrors to %v, want %v", k, point, want[k])
		}
	}
}

func TestGridsAgreeWithEcCodes(t *testing.T) {
	testenv.Slow(t)
	for kind, c := range map[string][2]string{
		"Gaussian":           {"regular_gg_pl_grib1", ""},
		"reduced":            {"reduced_gg_pl_32_grib2", ""},
		"rotated":            {"rotated_ll_pl_grib2", rotated},
		"rotated, edition 1": {"rotated_ll_pl_grib1", rotated},
		"Lambert":            {"GRIB2", lambert},
		"Lambert, spheroid":  {"GRIB2", lambert + "set shapeOfTheEarth=5;"},
		"Lambert, edition 1": {"GRIB2", lambert + "set edition=1;"},
		"polar":              {"GRIB2", polar},
		"polar, edition 1":   {"GRIB2", polar + "set edition=1;"},
		"polar, south":       {"GRIB2", polar + south + "set projectionCentreFlag=128; set LaDInDegrees=-60;"},
		"Mercator":           {"GRIB2", mercator},
		"Mercator, spheroid": {"GRIB2", mercator + "set shapeOfTheEarth=5;"},
	} {
		t.Run(kind, func(t *testing.T) { wantAsEcCodes(t, ft.Save(t, build(t, c[0], c[1]+"write;")), "count=1", "", nil) })
	}
}

// scanOrder returns the order in which a mode visits 2 rows of 3 points that are numbered
// from the south-west, with the corner at which it starts and the opposite one.
func scanOrder(mode int) (order []int, corners [2]int) {
	order = [][]int{{0, 1, 2, 3, 4, 5}, {0, 1, 2, 5, 4, 3}, {0, 3, 1, 4, 2, 5}, {0, 3, 4, 1, 2, 5}}[mode&3]
	for n, k := range order {
		row, column := k/3, k%3
		if west := mode&8 != 0; west {
			column = 2 - column
		}
		if north := mode&4 != 0; !north {
			row = 1 - row
		}
		order[n] = 3*row + column
	}
	return order, [2]int{order[0], 5 - order[0]}
}

// The same field is written in each of the sixteen orders, and must come back at the same places.
func TestScanningModes(t *testing.T) {
	testenv.Slow(t)
	for _, grid := range []string{small + `set scanningMode=64; set latitudeOfLastGridPointInDegrees=60;`, lambert} {
		want := points(t, open(t, build(t, "GRIB2", grid+"write;")), "", nil)
		for mode := range 16 {
			order, corners := scanOrder(mode)
			var values []string
			for _, k := range order {
				values = append(values, fmt.Sprint(want[k][2]))
			}
			first, last := want[corners[0]], want[corners[1]]
			corner := "set latitudeOf%[1]sGridPointInDegrees=%[2]f; set longitudeOf%[1]sGridPointInDegrees=%[3]f;"
			rules := grid + fmt.Sprintf(corner, "First", first[0], first[1])
			if grid != lambert {
				rules += fmt.Sprintf(corner, "Last", last[0], last[1])
			}
			rules += fmt.Sprintf("set scanningMode=%d; set values={%s}; write;", mode<<4, strings.Join(values, ","))
			for _, point := range points(t, open(t, build(t, "GRIB2", rules)), "", nil) {
				if !near(point, want[int(point[2])-1]) {
					t.Errorf("mode %d: got %v, want %v", mode<<4, point, want[int(point[2])-1])
				}
			}
		}
	}
}

func TestRealFilesAgreeWithEcCodes(t *testing.T) {
	testenv.Slow(t)
	wantAsEcCodes(t, testenv.Shared(t, "fields/era5_2t_uk_20190301.grib"), "dataTime=1200", "2t", map[string]int{"time": 12})
	wantAsEcCodes(t, testenv.Shared(t, "fields/nam211_2t_orog_prmsl.grib2"), "shortName=2t", "t2m", nil)
	wantAsEcCodes(t, testenv.Shared(t, "fields/reduced_gg.grib"), "count=1", "10u", nil)
	// These two have both components of the wind in one message.
	wantAsEcCodes(t, testenv.NCARG(t, "../grb/fh.0012_tl.press_gr.awp211.grb2"), "shortName=v,level=100", "v_isobaricInhPa", map[string]int{"isobaricInhPa": 0})
	wantAsEcCodes(t, testenv.NCARG(t, "../grb/wafsgfs_L_t06z_intdsk60.grib2"), "shortName=10v", "10v", nil)
}

func TestRefusals(t *testing.T) {
	testenv.Slow(t)
	one, two := build(t, "regular_ll_pl_grib1", small+"write;"), build(t, "regular_ll_pl_grib2", small+"write;")
	ft.WantRefusals(t, []ft.Refusal{
		{"spectral", build(t, "sh_ml_grib2", "write;"), "", "spectral|cdo sp2gp"},
		{"staggered", build(t, "GRIB2", small+"set scanningMode=8; write;"), "", "scanning mode 8"},
		{"upside down", build(t, "GRIB2", small+"set scanningMode=64; write;"), "", "from 50 to 40"},
		{"rotated and reduced", build(t, "reduced_rotated_gg_pl_32_grib2", "write;"), "", "not supported"},
		{"reduced, from the south", build(t, "reduced_gg_pl_32_grib2", `set jScansPositively=1; set latitudeOfFirstGridPointInDegrees=-87.864;
			set latitudeOfLastGridPointInDegrees=87.864; write;`), "latitude", "first point|the message says -87.864"},
		{"no end", one[:len(one)-1] + "x" + two, "", "message 1|damaged"},
		{"no start", one + "GRIP" + two[4:] + one, "", "message 2|damaged"},
		{"bad section", two[:20] + "\x05" + two[21:], "", "section"},
	})
	for _, second := range []string{one, two} {
		for n := 1; n < len(second); n++ {
			if _, err := dataio.Parse([]byte(one + second[:n])); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Fatalf("cut to %d of %d bytes: %v", n, len(second), err)
			}
		}
	}
	t.Setenv("TRUSTVAR_LIBECCODES", filepath.Join(t.TempDir(), "absent.so"))
	ft.WantRefusals(t, []ft.Refusal{{"no library", one, "", "apt install libeccodes0|cdo -f nc"}})
}

// A message of edition 1 can give its length in units of 120 bytes, as those of over 8 MiB do.
func TestLengthOfALargeMessage(t *testing.T) {
	b := []byte(build(t, "regular_ll_pl_grib1", small+"write;"))
	data := 8 + int(b[10])
	data += int(b[data+2])
	units := (len(b) - 4 + 119) / 120
	copy(b[4:], []byte{0x80, 0, byte(units)})
	b[data+2] = byte(120*units - len(b) + 4)
	ft.WantArray(t, ft.MustGet(t, open(t, string(b)), "", nil), []int{2, 3}, []float64{1, 2, 3, 4, 5, 6})
}
