// Command twin does a 3D-Var twin experiment with the assimilation package. It spoils one
// observation, rejects it by the background check, and asks whether the covariances suit the rest.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// Every point of a line is observed.
const (
	points         = 2000
	sigmaB, sigmaO = 2.0, 0.5
	spoilt         = 123
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	truth, background, values, err := drawData(ctx)
	if err != nil {
		return err
	}
	values[spoilt] += 30

	departures, err := compare(ctx, background, values)
	if err != nil {
		return err
	}
	kept, rejected := assimilation.BackgroundCheck(departures, 5)
	fmt.Println("rejected:", rejected)

	p, err := problem(ctx, background, values, kept)
	if err != nil {
		return err
	}
	result, err := trustregion.Minimize(ctx, p, nil, trustregion.Settings{})
	if err != nil {
		return err
	}
	rmse := func(x []float64) float64 { return floats.Distance(x, truth, 2) / math.Sqrt(points) }
	fmt.Printf("%v: RMS error %.1f, from %.1f\n", result.Status, rmse(result.X), rmse(background.State))

	var used []assimilation.Departure
	for k, i := range kept {
		departures[i].After = result.Terms[0].Departures[k]
		used = append(used, departures[i])
	}
	ratio, deviation := assimilation.Consistency(result.Cost, len(used))
	fmt.Printf("2J/m: %.2f, expected 1 ± %.2f\n", ratio, deviation)
	estimated, stated := assimilation.Desroziers(used)
	fmt.Printf("σo: %.1f, stated %.1f\n", estimated.Observation, stated.Observation)
	fmt.Printf("σb: %.1f, stated %.1f\n", estimated.Background, stated.Background)
	return nil
}

// drawData makes a truth, and from that a background and an observation of each point.
func drawData(ctx context.Context) (truth []float64, background *trustregion.Background, values []float64, err error) {
	twin := assimilation.Twin{Seed: 1}
	if truth, err = twin.Truth(ctx, make([]float64, points), 10, 0); err != nil {
		return nil, nil, nil, err
	}
	positions := floats.Span(make([]float64, points), 0, points-1)
	b, err := covariance.OnPoints(covariance.Model{Correlation: covariance.GaspariCohn, Length: 4}, []float64{sigmaB}, positions)
	if err != nil {
		return nil, nil, nil, err
	}
	background = &trustregion.Background{Covariance: b}
	if background.State, err = twin.Background(ctx, truth, b); err != nil {
		return nil, nil, nil, err
	}
	r, err := observationErrors(points)
	if err != nil {
		return nil, nil, nil, err
	}
	values = slices.Clone(truth)
	return truth, background, values, twin.Noise("stations").Add(ctx, values, r)
}

func observationErrors(n int) (*operators.Diagonal, error) {
	return operators.NewDiagonal(slices.Repeat([]float64{sigmaO * sigmaO}, n))
}

// compare sets every observation beside the background.
func compare(ctx context.Context, background *trustregion.Background, values []float64) ([]assimilation.Departure, error) {
	all := assimilation.Observations{Operator: operators.Identity(points), Values: values}
	p, err := assimilation.Window{Background: background, Observations: []assimilation.Observations{all}}.Problem(ctx)
	if err != nil {
		return nil, err
	}
	simulation, err := assimilation.Simulate(ctx, p, background.State)
	if err != nil {
		return nil, err
	}
	innovations, err := simulation.Departures(ctx, 0)
	if err != nil {
		return nil, err
	}
	spread, err := simulation.Spread(ctx, 0)
	if err != nil {
		return nil, err
	}
	departures := make([]assimilation.Departure, len(values))
	for i := range departures {
		departures[i] = assimilation.Departure{Before: innovations[i], SigmaO: sigmaO, SigmaB: spread[i]}
	}
	return departures, nil
}

// problem is the analysis of the observations that are kept.
func problem(ctx context.Context, background *trustregion.Background, values []float64, kept []int) (p trustregion.Problem, err error) {
	stations := assimilation.Observations{Name: "stations"}
	for _, i := range kept {
		stations.Values = append(stations.Values, values[i])
	}
	if stations.Operator, err = assimilation.Select(points, kept); err != nil {
		return p, err
	}
	r, err := observationErrors(len(kept))
	if err != nil {
		return p, err
	}
	if stations.Weight, err = operators.NewInverse(ctx, r, operators.InverseSettings{}); err != nil {
		return p, err
	}
	return assimilation.Window{Background: background, Observations: []assimilation.Observations{stations}}.Problem(ctx)
}
