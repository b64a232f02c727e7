package assimilation_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// profile returns a problem on five levels, whose background is 0 ± 2, and its analysis.
// The levels given are observed, with errors of 1.
func profile(levels []int, values []float64) (trustregion.Problem, []float64) {
	b, err := covariance.OnPoints(covariance.Model{Length: 2}, []float64{2}, []float64{0, 1, 2, 3, 4})
	if err != nil {
		log.Fatal(err)
	}
	h, err := assimilation.Select(5, levels)
	if err != nil {
		log.Fatal(err)
	}
	p := trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, 5), Covariance: b},
		Terms:      []trustregion.Term{{Operator: h, Values: values}},
	}
	result, err := trustregion.Minimize(context.Background(), p, nil, trustregion.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	return p, result.X
}

// The error grows with the distance from the one observation, towards that of the background.
func ExampleAnalysisError() {
	problem, analysis := profile([]int{0}, []float64{5})
	field, err := assimilation.AnalysisError(context.Background(), problem, analysis)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.2f\n", field.Method, field.Sigma)
	// Output: exact [0.89 1.16 1.51 1.73 1.86]
}

// Every level of the analysis responds to the true value at level 0 alone.
func ExampleAveragingKernel() {
	problem, analysis := profile([]int{0}, []float64{5})
	kernel, posterior, err := assimilation.AveragingKernel(context.Background(), problem, analysis)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("response %.2f, variance %.2f, degrees of freedom %.2f\n", kernel.At(1, 0), posterior.At(0, 0), kernel.Trace())
	// Output: response 0.73, variance 0.80, degrees of freedom 0.80
}

// The chance that level 2 is above zero.
func ExampleSampling() {
	problem, analysis := profile([]int{0}, []float64{2})
	members, err := assimilation.Sampling{Count: 500, Seed: 1}.Draw(context.Background(), problem, analysis)
	if err != nil {
		log.Fatal(err)
	}
	above := slices.DeleteFunc(members, func(m assimilation.Sample) bool { return m.X[2] <= 0 })
	fmt.Printf("%.1f\n", float64(len(above))/500)
	// Output: 0.8
}

// The report from level 2 is within two standard deviations of the background, but far from its neighbours.
func ExampleBuddyCheck() {
	problem, _ := profile([]int{0, 1, 2, 3, 4}, []float64{4, 5, -4, 5, 4})
	terms, err := assimilation.BuddyCheck(context.Background(), problem, problem.Background.State, []float64{3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(terms[0].Rejected)
	// Output: [2]
}

// Four reports of each level scatter by more than their stated error of 1.
func ExampleEvidence_Tune() {
	levels := slices.Repeat([]int{0, 1, 2, 3, 4}, 4)
	problem, analysis := profile(levels, []float64{3, -3, 3, -3, 3, -3, 3, -3, 3, -3, 3, -3, 3, -3, 3, -3, 3, -3, 3, -3})
	var evidence assimilation.Evidence
	if err := evidence.Add(context.Background(), problem, analysis); err != nil {
		log.Fatal(err)
	}
	tuned, err := evidence.Tune(context.Background(), assimilation.Tuning{
		Start: []float64{1},
		Covariances: func(_ context.Context, sigma []float64) ([]assimilation.Covariances, error) {
			r, err := operators.NewDiagonal(slices.Repeat([]float64{sigma[0] * sigma[0]}, len(levels)))
			return []assimilation.Covariances{{Background: problem.Background.Covariance, Terms: []operators.Operator{r}}}, err
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("σo = %.0f ± %.1f\n", tuned.Values[0], tuned.StandardErrors[0])
	// Output: σo = 3 ± 0.5
}
