package runner_test

import (
	"encoding/json"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// tally is the counts that one of a run's outputs gives, by name. It leaves out those that are 0.
type tally map[string]int

// read adds up the numbers that each pattern's group matches in a text.
func (c tally) read(text string, patterns map[string]string) tally {
	for name, pattern := range patterns {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			c[name] += testkit.Must(strconv.Atoi(match[1]))
		}
	}
	maps.DeleteFunc(c, func(_ string, n int) bool { return n == 0 })
	return c
}

func tallyJSON(text string) tally {
	var r struct {
		Counts struct {
			Iterations int
			CG         int `json:"cg_iterations"`
			Covariance int `json:"covariance_products"`
			Runs       int `json:"model_runs"`
			Products   struct{ Double, Single, Half int }
		}
		Observations []struct {
			Used    int
			LeftOut map[string]int `json:"left_out"`
		}
	}
	testkit.Must(0, json.Unmarshal([]byte(text), &r))
	n := r.Counts
	c := tally{"steps": n.Iterations, "CG": n.CG, "covariance": n.Covariance, "runs": n.Runs, "double": n.Products.Double, "single": n.Products.Single}
	for _, g := range r.Observations {
		c["used"], c["rejected"], c["withheld"] = c["used"]+g.Used, c["rejected"]+g.LeftOut["rejected"], c["withheld"]+g.LeftOut["withheld"]
	}
	return c.read("", nil)
}

// tallySteps adds the columns of the table of steps up, and checks them against its own totals.
func tallySteps(t *testing.T, table string) tally {
	c := tally{}
	for _, row := range regexp.MustCompile(`(?m)^ *(\d+|end) .* (\d+) {2,}(\d+)(  [a-z].*|  \d+ model.*)?$`).FindAllStringSubmatch(table, -1) {
		c["CG"], c["covariance"] = c["CG"]+testkit.Must(strconv.Atoi(row[2])), c["covariance"]+testkit.Must(strconv.Atoi(row[3]))
		if row[1] != "end" {
			c["steps"] = testkit.Must(strconv.Atoi(row[1]))
		}
	}
	totals := tally{}.read(table, map[string]string{"CG": `total +(\d+)`, "covariance": `total +\d+ +(\d+)`})
	if totals["CG"] != c["CG"] || totals["covariance"] != c["covariance"] {
		t.Errorf("the columns add up to %v in\n%s", c, table)
	}
	return c
}

func TestTheSummaryTheProgressAndThePageAgreeOnEveryCount(t *testing.T) {
	testenv.Slow(t)
	const (
		checked = `
grid: {lat: {from: 50, to: 55}, lon: {from: 0, to: 5}}
twin: {seed: 1, truth: 280}
background: {covariance: {sigma: 2, correlation: soar, length: 150}}
observations:
  - {lat: {from: 50, to: 54.9, step: 0.1}, lon: {from: 0, to: 4.9, step: 0.1}, operator: interpolate,
     covariance: {sigma: 2, correlation: soar, length: 10, nugget: 0.5, inverse: cg}, reject: 1, withhold: 0.2}`
		program = `
parameters: {a: 1, b: 2}
observations: [{values: [3, 5], operator: {command: [cp, in.txt, out.txt], input: in.txt, output: out.txt}, loss: {cauchy: 1}}]`
	)
	for name, c := range map[string]struct {
		text, stop string // stop is a setting that cuts a first run short, which is then resumed
		set        []string
		needs      string // a count that must not be 0
	}{
		"quality control":    {text: checked, needs: "rejected"},
		"4D-Var":             {text: bundled("lorenz96-4dvar"), needs: "covariance"},
		"4D-Var, resumed":    {text: bundled("lorenz96-4dvar"), stop: "solver.max_iterations=2", needs: "covariance"},
		"finished, resumed":  {text: bundled("lorenz96-4dvar"), stop: "solver.max_iterations=100", needs: "covariance"},
		"fit":                {text: bundled("fit"), needs: "CG"},
		"program":            {text: program, needs: "runs"},
		"program, resumed":   {text: program, stop: "solver.max_iterations=1", needs: "runs"},
		"cycles":             {text: mixed, needs: "rejected"},
		"cycles, resumed":    {text: mixed, stop: "cycle.count=5", needs: "withheld"},
		"ensemble":           {text: bundled("lorenz96-4dvar"), set: []string{"ensemble={members: 50}"}, needs: "steps"},
		"ensemble in cycles": {text: bundled("lorenz96-ensemble"), set: []string{"cycle.count=9", "cycle.burn_in=0"}, needs: "steps"},
	} {
		t.Run(name, func(t *testing.T) {
			if c.text == program {
				testenv.Program(t, "cp")
			}
			var table, summary strings.Builder
			j := job(t, t.TempDir(), c.text, c.set...)
			if j.Display, j.Resume = progress.New(&table), c.stop != ""; j.Resume {
				testkit.Must(job(t, j.Dir, c.text, c.stop).Do(t.Context()))
			}
			testkit.Must(0, testkit.Must(j.Do(t.Context())).WriteSummary(&summary, j.Dir))
			files, cycled := results{dir: j.Dir}, j.Experiment.Cycles != nil
			want := tallyJSON(files.text("result.json"))
			if want[c.needs] == 0 {
				t.Fatalf("the run has only %v", want)
			}
			agree := func(what string, got tally, lacks ...string) {
				want := maps.Clone(want)
				for _, name := range lacks {
					delete(want, name)
				}
				if !maps.Equal(got, want) {
					t.Errorf("the %s has %v, and result.json %v\n%s%s", what, got, want, &table, &summary)
				}
			}

			agree("summary", tally{}.read(summary.String(), map[string]string{
				"steps": `(\d+) (?:iterations? in \S+ s|steps? of the solver)`, "CG": `Inner work: +(\d+)`, "covariance": `(\d+) covariance product`, "runs": `Model runs: +(\d+)`,
				"double": `(\d+) in double`, "single": `(\d+) in single`, "used": `(?m)^\S.*? {3,}(\d+) {3,}\S+ {3,}\S+ {3,}\S+, `,
				"rejected": `Left out:.* (\d+) rejected`, "withheld": `Left out:.* (\d+) withheld`,
			}))

			cell := `[^<]*</td><td class="n">(\d+)`
			agree("page", tally{}.read(files.text("report.html"), map[string]string{
				"steps": `>steps` + cell, "CG": `>CG iterations` + cell, "covariance": `>covariance products` + cell, "runs": `>model runs` + cell,
				"double": `in double` + cell, "single": `in single` + cell, "used": `Observations used</dt><dd>(\d+)`,
				"rejected": `Left out of.* (\d+) rejected`, "withheld": `Left out of.* (\d+) withheld`,
			}))

			runs := map[string]string{"runs": `in all: (\d+) model run`}
			if cycled {
				runs["used"], runs["steps"], runs["CG"] = `total +(\d+)`, `total +\d+ +\S+ +(\d+)`, `total +\d+ +\S+ +\d+ +(\d+)`
				agree("progress", tally{}.read(table.String(), runs), "covariance", "double", "single", "rejected", "withheld")
			} else {
				agree("progress", tallySteps(t, table.String()).read(table.String(), runs), "used", "double", "single", "rejected", "withheld")
			}
		})
	}
}
