package covariance_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func TestCorrelationNames(t *testing.T) {
	for name, want := range map[string]covariance.Correlation{
		"soar": covariance.SOAR, "gaussian": covariance.Gaussian,
		"exponential": covariance.Exponential, "gaspari-cohn": covariance.GaspariCohn,
	} {
		var got covariance.Correlation
		if err := got.UnmarshalText([]byte(name)); err != nil || got != want || want.String() != name {
			t.Errorf("%s was read as %v, %v", name, got, err)
		}
	}
	if err := new(covariance.Correlation).UnmarshalText([]byte("gauss")); err == nil || !strings.Contains(err.Error(), "gaussian") {
		t.Errorf("an unknown name gave %v", err)
	}
}

func TestBadInput(t *testing.T) {
	defer memory.Pretend(1e9)()
	type (
		model = covariance.Model
		list  = []float64
	)
	refusal := func(c operators.Structured, err error) error {
		if c != nil {
			return nil
		}
		return err
	}
	good, compact, one, two, nan := model{Length: 500}, model{Correlation: covariance.GaspariCohn, Length: 1}, list{1}, list{1, 2}, math.NaN()
	for _, c := range []struct {
		err  error
		want string
		size bool
	}{
		{refusal(covariance.OnPoints(model{}, one, two)), "length is 0", false},
		{refusal(covariance.OnGrid(model{Length: nan}, one, two, two)), "length is NaN", false},
		{refusal(covariance.OnSphere(model{Length: math.Inf(1)}, one, two, two)), "length is +Inf", false},
		{refusal(covariance.OnPoints(model{Length: 1, Nugget: 1.5}, one, two)), "nugget is 1.5", false},
		{refusal(covariance.OnPoints(model{Length: 1, Nugget: nan}, one, two)), "nugget is NaN", false},
		{refusal(covariance.OnGrid(model{Length: 1, Correlation: 4}, one, two, two)), "Correlation(4)", false},
		{refusal(covariance.OnPoints(good, list{1, -1}, two)), "sigma 1 ", false},
		{refusal(covariance.OnPoints(good, list{1, 1e200}, two)), "sigma 1 ", false},
		{refusal(covariance.OnGrid(good, list{nan}, two, two)), "sigma 0 ", false},
		{refusal(covariance.OnGrid(good, two, two, two)), "2 values of sigma for 4 points", true},
		{refusal(covariance.OnPoints(good, nil, two)), "0 values of sigma", true},
		{refusal(covariance.OnPoints(good, one)), "at least one coordinate", true},
		{refusal(covariance.OnPoints(good, one, two, one)), "coordinate 1 has 1 values", true},
		{refusal(covariance.OnPoints(good, one, two, list{nan, 0})), "coordinate 1 of point 0", false},
		{refusal(covariance.OnPoints(compact, one, two, two, two, two)), "at most 3 dimensions", false},
		{refusal(covariance.OnSphere(good, one, nil, nil)), "at least one point", true},
		{refusal(covariance.OnSphere(good, one, two, one)), "2 latitudes but 1 longitudes", true},
		{refusal(covariance.OnSphere(good, one, list{0, 91}, two)), "latitude 1 ", false},
		{refusal(covariance.OnSphere(good, one, two, list{0, -999})), "longitude 1 ", false},
		{refusal(covariance.OnGrid(good, one, list{nan}, two)), "latitude 0 ", false},
		{refusal(covariance.OnGrid(good, one, two, nil)), "0 longitudes", true},
		{refusal(covariance.OnGrid(good, one, two, list{5, 5, 5})), "same meridian", false},
		{refusal(covariance.OnGrid(good, one, two, list{0, 1, 2, 4, 5})), "step to longitude 3 (counting from 0) is 2", false},
		{refusal(covariance.OnGrid(good, one, two, list{0, 1, 0})), "evenly spaced", false},
		{refusal(covariance.OnGrid(good, one, two, list{0, 1e-5, 3e-5})), "evenly spaced", false},
		{refusal(covariance.OnPoints(good, one, make(list, 20_000))), "20000 points is too large for memory: it needs about 1.6 GB", false},
		{refusal(covariance.OnPoints(compact, one, make(list, 50_000))), "shorten the length", false},
		{refusal(covariance.OnGrid(good, one, axis(-90, 0.1, 1800), axis(0, 0.1, 3600))), "1800×3600 grid ", false},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) || errors.Is(c.err, operators.ErrSize) != c.size {
			t.Errorf("got %v, want an error with %q (ErrSize: %v)", c.err, c.want, c.size)
		}
	}
}
