package runfile

import "github.com/trustvar/trustvar/internal/app/experiment"

// setClock places the run in time, once the background has settled the calendar.
func (r *groupReader) setClock() (err error) {
	s := r.spec
	if s.Time == nil {
		return nil
	}
	c := &experiment.Clock{Calendar: r.arrays.calendar, Step: s.StepLength}
	if c.Analysis, err = s.Time.At(c.Calendar); err != nil {
		return err
	}
	c.Start, err = s.BackgroundTime(c.Calendar)
	r.clock = c
	return err
}
