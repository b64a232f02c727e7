package message

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"", "T", "y", "lat", "lon", "Longitude", "covariance", "max_iterations", "max_cg_iterations", "höhe"}
	for word, want := range map[string]string{
		"t":                "T",
		"lta":              "lat",
		"long":             "lon",
		"latitude":         "lat",
		"longit":           "Longitude",
		"covarience":       "covariance",
		"cov":              "covariance",
		"max_cg_iteration": "max_cg_iterations",
		"iterations":       "max_iterations",
		"hohe":             "höhe",
		"x":                "",
		"pressure":         "",
		"":                 "",
	} {
		if got, ok := Nearest(word, known); got != want || ok != (want != "") {
			t.Errorf("Nearest(%q) = %q, %v; want %q", word, got, ok, want)
		}
	}
}
