package table_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/table"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

var nan = math.NaN()

// Each of these has a column x holding 1.5 and -2.
var tableForms = map[string]string{
	"commas":                        "id,x\na,1.5\nb,-2\n",
	"no last line end":              "id,x\na,1.5\nb,-2",
	"semicolons":                    "id;x\na,b;1.5\nb;-2\n",
	"tabs":                          "id\tx\nNew York\t1.5\n\t-2\n",
	"bars":                          "id | x\na | 1.5\nb | -2\n",
	"aligned":                       "  id     x\n   a   1.5\n  \"b c\" -2\n",
	"aligned with tabs":             "id\t\tx\nlong-name\t1.5\nb\t\t-2\n",
	"aligned, spaces in cells":      "site name   x\nNew York    1.5\nRome        -2\n",
	"padded":                        "id , x \n a ,\t1.5\u00a0\n b , \"-2\" \n",
	"quoted":                        "\"id\",\"x\"\n\"a, \"\"b\"\"\",\"1.5\"\n5\" nail,\"-2\"\n",
	"line end in quotes":            "id,x\n\"a\nb\",1.5\nc,-2\n",
	"decimal comma":                 "id;x\na;1,5\nb;-2\n",
	"decimal comma, tabs":           "y\tx\n0,5\t1,5\n1\t-2\n",
	"decimal comma, spaces":         "y x\n0,5 1,5\n1,5 -2,0\n",
	"decimal comma, quoted":         "id,x\na,\"1,5\"\nb,-2\n",
	"decimal comma, alone":          "x\n1,5\n-2,0\n",
	"decimal comma, from other":     "y;x\n0,5;1,500\n1;-2,000\n",
	"comments":                      "# by me, 2020\nid,x\n# note\na,1.5\n# b,7\nb,-2\n# end\n",
	"row commented out":             "y,x\n#1,7\n2,1.5\n3,-2\n",
	"quoted # label":                "id,x\n\"#1\",1.5\n#N/A,-2\n",
	"header in a comment":           "# made today\n# y x\n0 1.5\n1 -2\n",
	"savetxt, commas in header":     "# y, x\n0.0e+00 1.5e+00\n1.0e+00 -2.0e+00\n",
	"savetxt, spaces in header":     "# y x\n0,1.5\n1,-2\n# footer\n",
	"savetxt, one column":           "# x\n1.5\n-2\n",
	"commented, then a rule":        "# y\tx\n# -----\n\n0\t1.5\n1\t-2\n",
	"commented, with a label":       "# Columns: y x\n0 1.5\n1 -2\n",
	"label before the names":        "Model: 2 terms\n b = 1 2 3\n\nData:   y   x\n 0E0 1.5E0\n 1E0 -2E0\n",
	"colon in a name":               "t: s\tx\n0\t1.5\n1\t-2\n",
	"names over units":              "#y x\n#h mg\n0 1.5\n1 -2\n",
	"names over unknown units":      "#y x\n#furlong firkin\n0 1.5\n1 -2\n",
	"R":                             "\"id\" \"x\"\n\"1\" \"a\" 1.5\n\"2\" \"b\" -2\n",
	"R, only numbers":               "\"y\"\t\"x\"\n\"1\"\t0\t1.5\n\"2\"\t0\t-2\n",
	"R, one column":                 "\"x\"\n\"1\" 1.5\n\"2\" -2\n",
	"stations named like summaries": "id,x\nSD,1.5\nMAX,-2\n",
	"commented, over codes":         "#x y z\n1.5 MM 1\n-2 MM MM\n",
	"R, text and numbers":           "\"id\" \"y\" \"x\"\n\"1\" \"a\" 0 1.5\n\"2\" \"b\" 2 -2\n",
	"quoted, separator ends rows":   "\"id\",\"x\"\n\"a\",1.5,\n\"b\",-2,\n",
	"CR":                            "id,x\ra,1.5\rb,-2\r",
	"UTF-16":                        "\xff\xfex\x00\n\x001\x00.\x005\x00\n\x00-\x002\x00",
	"Windows-1252":                  "h\xf6he;x\n\x80;1,5\n\xe9;-2\n",
	"same, with labels":             "#id,x\na,1.5\nb,-2\n",
	"title":                         "Run 7 of \"3 March\nid,x\na,1.5\nb,-2\n",
	"title like a header":           "Stations, March\n\nid,x\na,1.5\nb,-2\n",
	"padded titles":                 "Report,,\nYear,2020,\n,,\nid,x,y\na,1.5,\nb,-2,\n",
	"title over aligned":            "Data for 2020 run\ny x\n0 1.5\n1 -2\n",
	"title over one column":         "My data\n\nx\n1.5\n-2\n\n\n",
	"separator hint":                "sep=,\nx\n1.5\n-2\n",
	"empty rows":                    "\nid,x\n\na,1.5\n,\n  \nb,-2\n,\n",
	"separator ends rows":           "id,x\na,1.5,\nb,-2,\n",
	"separator ends header":         "id,x,\na,1.5\nb,-2\n",
	"index column":                  ",x\n0,1.5\n1,-2\n",
	"numbers as names":              "x,850,500\n1.5,1,1\n-2,1,1\n",
	"case":                          "id, X \na,1.5\nb,-2\n",
	"exact name wins":               "X,x\n0,1.5\n0,-2\n",
	"other names repeated":          "y,y,x\n0,0,1.5\n0,0,-2\n",
	"Fortran, typographic":          "id,x\na,+0.15D+01\nb,\u22122.\n",
	"Windows":                       "\xef\xbb\xbfx,id\r\n1.5,a\r\n-2,b\r\n",
}

func TestTableForms(t *testing.T) {
	for kind, content := range tableForms {
		t.Run(kind, func(t *testing.T) {
			ft.WantArray(t, ft.MustRead(t, ft.Save(t, content), "x"), []int{2}, []float64{1.5, -2})
		})
	}
}

func TestTableValues(t *testing.T) {
	square := []float64{1, 2, 3, 4}
	for _, c := range []struct {
		kind, content, name string
		shape               []int
		data                []float64
	}{
		{"missing", "i,x\n1,\n2,NA\n3,nan\n4,#N/A\n5,-NaN\n6,-inf\n", "x", []int{6}, []float64{nan, nan, nan, nan, nan, math.Inf(-1)}},
		{"missing in one column", "x\n\"\"\n1\nNA\n\"\"\n", "", []int{4}, []float64{nan, 1, nan, nan}},
		{"missing first, no header", "NaN\n1\n", "", []int{2}, []float64{nan, 1}},
		{"all missing", "id,x\na,\nb,\n", "x", []int{2}, []float64{nan, nan}},
		{"spaces in the name", "Air  Temp\n1\n", "air_temp", []int{1}, []float64{1}},
		{"a name like a magic number", "CDF,x\n1,2\n", "CDF", []int{1}, []float64{1}},
		{"one row", "1 2 3 4\n", "", []int{4}, square},
		{"one column", "1\n2\n3\n4\n", "", []int{4}, square},
		{"whole numbers", "1,2\n3,4\n", "", []int{2, 2}, square},
		{"comma and space", "My data\n1, 2\n3, 4\n", "", []int{2, 2}, square},
		{"padded title", "Report,\n,\n1,2\n3,4\n", "", []int{2, 2}, square},
		{"separator ends rows", "1,2,\n3,4,\n", "", []int{2, 2}, square},
		{"named columns", "a,b\n1,2\n3,4\n", "", []int{2, 2}, square},
		{"decimal commas", "1,5;2;3\n4;5,25;6\n7;8;-9,5\n", "", []int{3, 3}, []float64{1.5, 2, 3, 4, 5.25, 6, 7, 8, -9.5}},
		{"three decimals", "x;y\n1.234;2\n", "x", []int{1}, []float64{1.234}},
	} {
		t.Run(c.kind, func(t *testing.T) { ft.WantArray(t, ft.MustRead(t, ft.Save(t, c.content), c.name), c.shape, c.data) })
	}
}

func TestTableRefusals(t *testing.T) {
	long := "x,y\n" + strings.Repeat("1,2\n", 2*table.SampleRecords)
	ft.WantRefusals(t, []ft.Refusal{
		{"unknown column", "lat,lon\n1,2\n", "lta", `did you mean "lat"|"lat", "lon"`},
		{"no header", "1,2\n3,4\n", "x", "no header"},
		{"header too wide", "x,y,z\n1,2\n3,4\n", "x", "line 1 has 3 cells|have 2"},
		{"header only", "x,y\n", "x", "no rows"},
		{"comments only", "# x\n", "x", "no rows"},
		{"repeated name", "x,y,x\n1,2,3\n", "x", "line 1|columns 1 and 3|rename"},
		{"repeated but for case", "Ab,aB\n1,2\n", "ab", "columns 1 and 2"},
		{"text", "i,x\n1,2\n2,3\n3,calm\n", "x", `line 4, column 2 ("x"): "calm"|NaN`},
		{"text in one column", "1\n2\noops\n3\n", "", "line 3, column 1"},
		{"text in a matrix", "id,x\na,1\n", "", `line 2, column 1|name one of the columns "id", "x"`},
		{"line after a quoted line end", "id,x\n\"a\nb\",1\nc,?\n", "x", "line 4"},
		{"units row", "x,y\nm,s\n1,2\n", "x", "line 2|units"},
		{"spreadsheet error", "x,y\n1,2\n#DIV/0!,3\n", "x", "line 3|#DIV/0!"},
		{"overflow", "x\n1\n1e999\n", "x", "line 3|1e308"},
		{"negative in brackets", "x\n1\n(2.5)\n", "x", `line 3|"(2.5)"`},
		{"trailing minus", "x\n1\n2.5-\n", "x", `line 3|"2.5-"`},
		{"full-width digits", "x\n1\n\uff12\n", "x", "line 3|not a number"},
		{"thousands with spaces", "i;x\n1;1\u00a0021,5\n", "x", "line 2|thousands"},
		{"Markdown fence", "```\nx,y\n1.5,2.5\n```\n", "x", "line 4 has 1"},
		{"zero byte", "x,y\n1,\x002\n", "x", "line 2|zero byte"},
		{"late decimal comma", strings.Repeat("1.5;2\n", 300) + "1,5;2\n" + strings.Repeat("1;2\n", 9), "", "line 301|one decimal mark"},
		{"late long row", long + "1,2,3\n" + long[4:], "x", "line 402 has 3"},
		{"hexadecimal", "x\n1\n0x1p2\n", "x", "line 3"},
		{"thousands", "i,x\n1,\"1,234.5\"\n", "x", "line 2|thousands"},
		{"comma or thousands", "i;x\n1;1,234\n", "x", "line 2, column 2|thousands"},
		{"point or thousands", "y;x\n0,5;1.234\n", "x", "line 2, column 2|thousands"},
		{"both marks", "i;x\n1;1.5\n2;2,5\n", "x", "line 3|one decimal mark"},
		{"title or decimal commas", "My matrix\n2,1\n1,2\n", "", "line 1|decimal commas"},
		{"short row", "x,y\n1,2\n3\n", "x", "line 3 has 1|column 2"},
		{"short row, late", long + "3\n", "x", "line 402 has 1"},
		{"long row", "x,y\n1,2\n3,4,5\n6,7\n", "x", "line 3 has 3|quotes"},
		{"long first row", "1,2,x\n3,4\n5,6\n", "", "line 1"},
		{"cell without a name", "x,y\n" + strings.Repeat("1,2,\n", 2*table.SampleRecords) + "1,2,3\n", "x", "line 402 has 3"},
		{"gap in aligned columns", "x y z\n1 2 3\n4   6\n", "y", "line 3|NaN"},
		{"empty line in one column", "x\n1\n\n2\n", "x", "line 3 is empty|NaN"},
		{"empty first line in one column", "x\n\n1\n2\n", "x", "line 2 is empty"},
		{"mistake in the first row", "1.o\n2\n3\n", "", "line 1|header or a row"},
		{"row labels", ",x\n0,1\n1,2\n", "", "column 1 has no name"},
		{"comment or label", "id,x\n#1,5\nb,2\n", "x", "line 2|quotes"},
		{"header repeated", "id,x\n\na,1\nid,x\nb,2\n", "x", "line 4"},
		{"two tables", "id,x\na,1\nid,x,y\nb,2,3\n", "x", "lines 1 and 3"},
		{"total", "id,x\na,1\nb,2\nTotal,3\n", "x", "line 4|summary"},
		{"mean and deviation", "id,x\na,1\nb,2\nMean,1.5\nSD,0.7\n", "x", "line 4|summary"},
		{"summary in German", "id;x\na;1\nb;2\nMittelwert:;1,5\n", "x", "line 4|summary"},
		{"summary among numbers", "t,x\n1,1\n2,2\nStd. Dev. (n=2),0.7\n", "x", "line 4|summary"},
		{"label in another column", "y,id,x\n1,a,1\n2,b,2\n,Maximum,2\n", "x", "line 4, column 2|summary"},
		{"short label, true value", "id,x\na,1\nb,2\nmax,2\n", "x", "line 4|summary"},
		{"all stations", "id,x\na,1\nb,2\nAll stations,1.5\n", "x", "line 4|summary"},
		{"subtotal", "id,x\na,1\nb,2\nSubtotal,3\nc,4\n", "x", "line 4|summary"},
		{"summary on top", "id,x\nTotal,3\na,1\nb,2\n", "x", "line 2|summary"},
		{"thousands with a point", "i;x\n0;1.250\n2;833\n", "x", "line 2|thousands"},
		{"vast cell", "x,id\n1,a\n2," + strings.Repeat("b", table.MaxCell+1), "x", "line 3, column 2|limit"},
		{"open quote", "x,id\n1,a\n2,\"b\n3,c\n", "x", "line 3, column 2|never closed"},
		{"text after a quote", "x,id\n1,a\n2,\"b\"c\n", "x", "line 3, column 2|quote"},
		{"quotes that swallow rows", "x,id\n1,a\n2,\"\n3,\"\n", "x", "line 3|line 4|stray"},
	})
}

func TestNamesAndLines(t *testing.T) {
	f, err := dataio.Open(ft.Save(t, "# note\n,\"a \"\"b\"\"\",x\n0,\"p\nq\",1\n\n1,r,2\n"))
	if err != nil {
		t.Fatal(err)
	}
	if names := f.Names(); !slices.Equal(names, []string{`a "b"`, "x"}) {
		t.Errorf("names %q", names)
	}
	for row, want := range map[int]int{-1: 0, 0: 3, 1: 6, 2: 0} {
		if got := dataio.Line(f, row); got != want {
			t.Errorf("row %d is on line %d, want %d", row, got, want)
		}
	}
}

func TestSkippedLines(t *testing.T) {
	for content, want := range map[string]table.SkippedLines{
		"x,y\n1,2\n": {},
		"Report,\n,\n# a\nx,y\n\n1,2\n # b\n,\n3,4\n\n": {Titles: 1, Comments: 2, Empty: 4},
		"# made today\n# x y\n1 2\n# end":               {Comments: 2},
		"\"x\n(m)\",y\n1,2\n":                           {},
	} {
		if got := dataio.Skipped(ft.MustOpen(t, ft.Save(t, content))); got != want {
			t.Errorf("%q: got %+v, want %+v", content, got, want)
		}
	}
	// No line goes unaccounted for.
	for kind, content := range tableForms {
		text, err := formats.DecodeText([]byte(content))
		s, lines := dataio.Skipped(ft.MustOpen(t, ft.Save(t, content))), len(slices.Collect(strings.Lines(string(text))))
		if kind == "line end in quotes" {
			lines--
		}
		if header, rows := 1, 2; err != nil || s.Titles+s.Comments+s.Empty+header+rows != lines {
			t.Errorf("%s: %+v of %d lines, error %v", kind, s, lines, err)
		}
	}
}

func TestRawNISTFiles(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "nist"), "*.dat"))
	if err != nil || len(paths) != 27 {
		t.Fatalf("%d files, error %v", len(paths), err)
	}
	for _, path := range paths {
		// In each, line 60 has the names and the data follow.
		lines := strings.SplitN(ft.Load(t, path), "\n", 61)
		names, fields := strings.Fields(lines[59])[1:], strings.Fields(lines[60])
		for column, name := range names {
			var want []float64
			for row := range slices.Chunk(fields, len(names)) {
				v, _ := strconv.ParseFloat(row[column], 64)
				want = append(want, v)
			}
			ft.WantArray(t, ft.MustRead(t, path, name), []int{len(want)}, want)
		}
	}
}

// Whatever the values, the guess at the layout must give them back.
func TestRandomTables(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		rows, cols := 2+rng.IntN(3), 2+rng.IntN(3)
		sep := []string{",", ", ", ";", "; ", "\t", " ", "   "}[rng.IntN(7)]
		mark := []string{".", ","}[rng.IntN(2)]
		if sep[0] == ',' {
			mark = "."
		}
		text := []string{"", strings.Join([]string{"a", "b", "c", "d"}[:cols], sep) + "\n"}[rng.IntN(2)]
		var want []float64
		for range rows {
			cells := make([]string, cols)
			for j := range cells {
				v := float64(rng.IntN(400)-100) / []float64{1, 4}[rng.IntN(2)]
				want, cells[j] = append(want, v), strings.ReplaceAll(fmt.Sprint(v), ".", mark)
			}
			text += strings.Join(cells, sep) + "\n"
		}
		f, err := table.Parse(text)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if a, err := f.Read("", nil); err != nil || !slices.Equal(a.Shape, []int{rows, cols}) || !ft.Same(a.Data, want) {
			t.Fatalf("%q: %v, %v", text, a, err)
		}
	}
}

func TestReferenceTablesAgreeWithEncodingCSV(t *testing.T) {
	files := map[string][]string{"metars_2020100106.csv": {"Unix_time", "Latitude", "Longitude", "Temp", "Wgst", "Length"}}
	for _, time := range []string{"1906", "1912", "1918", "2000"} {
		files["hurricane-bob/bob_obs_199108"+time+".csv"] = []string{"lat", "lon", "pmsl_hPa", "wind_dir_deg"}
	}
	for name, columns := range files {
		path := testenv.Shared(t, name)
		records, err := csv.NewReader(strings.NewReader(ft.Load(t, path))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, column := range columns {
			var want []float64
			for _, r := range records[1:] {
				v, err := strconv.ParseFloat(strings.TrimSpace(r[slices.Index(records[0], column)]), 64)
				if err != nil {
					v = nan
				}
				want = append(want, v)
			}
			ft.WantArray(t, ft.MustRead(t, path, column), []int{len(want)}, want)
		}
	}
}

func TestReportsAsTheyAreDistributed(t *testing.T) {
	for _, c := range []struct {
		file, column, units string
		count               int
		mean                float64
	}{
		{"ndbc_latest_obs.txt", "WTMP", "degC", 498, 23.4759},
		{"iem_asos_co_2000rows.txt", "tmpc", "", 1183, -6.2398},
	} {
		a, err := dataio.ReadCoded(ft.MustOpen(t, testenv.Shared(t, "observations/"+c.file)), c.column, nil, []string{"M", "MM"})
		present := slices.DeleteFunc(a.Data, math.IsNaN)
		if err != nil || len(present) != c.count || math.Abs(stat.Mean(present, nil)-c.mean) > 5e-5 || a.Attr("units") != c.units {
			t.Errorf("%s: %d values in %q, %v", c.file, len(present), a.Attr("units"), err)
		}
	}
}

func stations(rows int) string {
	var b strings.Builder
	b.WriteString("id,lat,lon,value,remark\n")
	rng := rand.New(rand.NewPCG(3, 4))
	for i := range rows {
		fmt.Fprintf(&b, "S%d,%.3f,%.3f,%.12e,\"fog, light\"\n", i, 90*rng.Float64(), -180*rng.Float64(), rng.NormFloat64())
	}
	return b.String()
}

func TestColumnAllocatesNothingPerCell(t *testing.T) {
	f, err := table.Parse(stations(1000))
	if err != nil {
		t.Fatal(err)
	}
	if n := testing.AllocsPerRun(3, func() { _, err = f.Read("value", nil) }); err != nil || n > 20 {
		t.Errorf("%v allocations for 1000 rows, error %v", n, err)
	}
}

func FuzzTable(f *testing.F) {
	seeds := []string{ft.Samples(f)["table"]}
	for _, content := range tableForms {
		seeds = append(seeds, content)
	}
	ft.Fuzz(f, seeds...)
}
