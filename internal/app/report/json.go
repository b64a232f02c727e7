package report

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/trustregion"
)

// document is result.json.
type document struct {
	Version           int    `json:"version"`
	Status            string `json:"status"`
	Converged         bool   `json:"converged"`
	Error             string `json:"error,omitempty"`
	Cost              number `json:"cost"`
	InitialCost       number `json:"initial_cost"`
	CostError         number `json:"cost_error"`
	RemainingDecrease number `json:"remaining_decrease"`
	BoundsEstimated   bool   `json:"bounds_estimated"`
	Space             string `json:"space,omitempty"`
	Parameters        byName `json:"parameters"`
	StandardErrors    byName `json:"standard_errors"`
	*uncertainty
	Counts      counts       `json:"counts"`
	Seconds     float64      `json:"seconds"`
	ResumedAt   *int         `json:"resumed_at,omitempty"`
	Background  *costs       `json:"background,omitempty"`
	ModelError  *costs       `json:"model_error,omitempty"`
	Cycles      *cycles      `json:"cycles,omitempty"`
	Ensemble    *ensemble    `json:"ensemble,omitempty"`
	System      *system      `json:"system,omitempty"`
	Diagnostics *diagnostics `json:"diagnostics,omitempty"`
	posterior
	Skipped      []skipped   `json:"skipped_lines,omitempty"`
	Observations []group     `json:"observations"`
	Twin         *twin       `json:"twin,omitempty"`
	Warnings     []string    `json:"warnings"`
	Files        []string    `json:"files"`
	History      []iteration `json:"history"`
}

type counts struct {
	Iterations         int `json:"iterations"`
	CGIterations       int `json:"cg_iterations"`
	CovarianceProducts int `json:"covariance_products"`
	Evaluations        int `json:"evaluations"`
	PluginRestarts     int `json:"plugin_restarts"`
	ModelRuns          int `json:"model_runs,omitempty"`

	Products output.Products `json:"products"` // with the Jacobians and covariances of the observations
}

func newCounts(c trustregion.Counts) counts {
	return counts{
		Iterations: c.Iterations, CGIterations: c.CGIterations, CovarianceProducts: c.Cost.Inner, Evaluations: c.Evaluations,
		Products: output.ProductsOf(c.Cost),
	}
}

type costs struct {
	Cost        number `json:"cost"`
	InitialCost number `json:"initial_cost"`
}

// prior is a term that has no observations.
type prior struct {
	name string
	*costs
}

func (d *document) priors() []prior {
	return slices.DeleteFunc([]prior{{"background", d.Background}, {"model error", d.ModelError}}, func(p prior) bool { return p.costs == nil })
}

type group struct {
	Name    string         `json:"name"`
	Used    int            `json:"used"`
	Read    int            `json:"read"`
	LeftOut map[string]int `json:"left_out"`
	costs
	Before spread `json:"departures_before"`
	After  spread `json:"departures_after"`

	Withheld *withheld `json:"withheld,omitempty"`
	*groupDiagnostics
}

type spread struct {
	Mean    number `json:"mean"`
	RMS     number `json:"rms"`
	SD      number `json:"sd"`
	Largest number `json:"largest"`
}

type twin struct {
	BackgroundRMSE *number `json:"background_rmse,omitempty"`
	AnalysisRMSE   number  `json:"analysis_rmse"`
	End            *twin   `json:"end,omitempty"`
}

type iteration struct {
	Iteration          int    `json:"iteration"`
	Outcome            string `json:"outcome"`
	Cost               number `json:"cost"`
	PredictedDecrease  number `json:"predicted_decrease"`
	Ratio              number `json:"ratio"`
	Step               number `json:"step"`
	Radius             number `json:"radius"`
	Subproblem         string `json:"subproblem"`
	CGIterations       int    `json:"cg_iterations"`
	CovarianceProducts int    `json:"covariance_products"`
}

func newIteration(index int, it trustregion.Iteration) iteration {
	return iteration{
		Iteration: index, Outcome: it.Outcome.String(), Cost: number(it.Cost),
		PredictedDecrease: number(it.Predicted), Ratio: number(it.Ratio), Step: number(it.Step), Radius: number(it.Radius),
		Subproblem: it.Subproblem.String(), CGIterations: it.Counts.CGIterations, CovarianceProducts: it.Counts.Cost.Inner,
	}
}

// number is written as null where JSON has no way to write it.
type number float64

func (n number) MarshalJSON() ([]byte, error) { return json.Marshal(output.OrNull(float64(n))) }

// WriteJSON writes result.json.
func (r *Report) WriteJSON(w io.Writer) error { return output.WriteJSON(w, r.document) }
