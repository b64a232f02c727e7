package report

import (
	"math"
	"testing"
)

func TestDigitsMatchTheError(t *testing.T) {
	for want, c := range map[string][2]float64{
		"1.10 0.52":                 {1.1, 0.5196},
		"0.3977 0.0060":             {0.39771, 0.006012},
		"8.1 1.0":                   {8.14, 0.9996},
		"0.00 0.31":                 {-0.001, 0.31},
		"12300 1200":                {12345.6, 1234},
		"1700000000.125 0.012":      {1700000000.12549, 0.0123},
		"1.992e+17 1.2e+15":         {1.99157e17, 1.23e15},
		"-5.50e-09 2.6e-10":         {-5.5012e-9, 2.57e-10},
		"0 3.0e+20":                 {1e17, 3e20},
		"0.333333333333333 1.0e-17": {1.0 / 3, 1e-17},
		"0.3333333333 0":            {1.0 / 3, 0},
		"2 +Inf":                    {2, math.Inf(1)},
	} {
		if value, standardError := matchDigits(c[0], c[1]); value+" "+standardError != want {
			t.Errorf("%v gives %s and %s, want %s", c, value, standardError, want)
		}
	}
}
