package runner

import "github.com/trustvar/trustvar/internal/app/report"

// write puts the report where the job wants it.
func (j Job) write(r *report.Report) error {
	if j.Deliver != nil {
		return j.Deliver(r)
	}
	return r.Write(j.Dir)
}
