package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/checkpoint"
	"github.com/trustvar/trustvar/internal/progress"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// pickUp makes the run go on from its checkpoint, and returns the header of that, or
// nil if there is none.
func (f runFlags) pickUp(cmd *cobra.Command, keeper *checkpoint.Keeper, display *progress.Display) (*checkpoint.Header, error) {
	h, err := keeper.Resume()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		warn(cmd, fmt.Sprintf("there is no checkpoint in %s, so the run starts afresh", f.output))
		return nil, nil
	case err != nil:
		return nil, cannotResume(err)
	}
	display.Resume(trustregion.Counts{Iterations: h.Iterations, CGIterations: h.CGIterations, Cost: operators.Cost{Inner: h.CovarianceProducts}})
	return &h, nil
}

// observer is the display's, and also tells the user what becomes of checkpoints.
func (f runFlags) observer(cmd *cobra.Command, display *progress.Display, keeper *checkpoint.Keeper, afresh bool) trustregion.Observer {
	shown := display.Observer()
	o := shown
	o.Start = func(cost float64) {
		if afresh { // only now is the run sure to write a checkpoint of its own
			f.setAside(cmd, keeper)
		}
		shown.Start(cost)
	}
	o.Step = func(it trustregion.Iteration) {
		shown.Step(it)
		warnOfTrouble(cmd, keeper)
	}
	return o
}

func (f runFlags) setAside(cmd *cobra.Command, keeper *checkpoint.Keeper) {
	switch iterations, err := keeper.SetAside(); {
	case err != nil:
		warn(cmd, fmt.Sprintf("the checkpoint of an unfinished run could not be kept: %v", err))
	case iterations > 0:
		warn(cmd, fmt.Sprintf("starting afresh, since --resume was not given; the checkpoint of an unfinished run, at step %d, is now %s",
			iterations, filepath.Join(f.output, checkpoint.PreviousName)))
	}
}

func cannotResume(err error) error {
	return fmt.Errorf("cannot resume: %w\nto start afresh, leave out --resume", err)
}

func warnOfTrouble(cmd *cobra.Command, keeper *checkpoint.Keeper) {
	if err := keeper.Trouble(); err != nil {
		warn(cmd, fmt.Sprintf("the checkpoint is not up to date: %v", err))
	}
}
