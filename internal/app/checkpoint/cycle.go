package checkpoint

// These types are stored by the names of their fields, which must therefore stay.

// Series describes the problem of a journal.
type Series struct {
	Version int
	Problem Fingerprint

	// Probe holds what the operators gave, which shows changes that only a plugin knows of.
	Probe map[string]float64
}

// Cycle is the record of one finished cycle.
type Cycle struct {
	Status string
	Last   bool // the run asked for no more

	Cost, InitialCost, CostError float64
	Estimated                    bool
	Prior, Jq                    float64 // the first is Jb + Jq

	// At the window's end; NaN without a truth.
	BackgroundRMSE, AnalysisRMSE float64

	Iterations, CGIterations, Evaluations int
	Products, Inner, Single, Half         int
	PluginRestarts                        int

	Groups []Group

	// The analysis at the window's end, and the background and truth at the next one's start.
	End, Next, NextTruth []float64
}

// Used returns the number of observations that the cycle used.
func (c *Cycle) Used() (used int) {
	for _, g := range c.Groups {
		used += g.Used
	}
	return used
}

// Group is what a cycle made of a group of observations.
type Group struct {
	Cost, InitialCost float64
	Used              int
	Warning           string
	Rows              []Row
}

// Row is what a cycle made of the row with some index in its group.
type Row struct {
	Index                                int
	LeftOut                              string
	Value, Before, After, SigmaO, SigmaB float64
}
