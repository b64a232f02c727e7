// Package reproduce repeats the experiments of Gratton, Simon, Titley-Peloquin and
// Toint, Minimizing convex quadratics with variable precision conjugate gradients,
// and sets the outcome beside theirs. docs/paper.md explains the set-up.
package reproduce

import (
	"context"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// version is that of tables.json. Adding a field keeps it.
const version = 1

// Results holds the tables and the data of the figures. Its exported fields are tables.json.
type Results struct {
	Version int     `json:"version"`
	Epsilon float64 `json:"epsilon"`
	Tables  []Table `json:"tables"`

	histories [][]history // for each example, one for each variant
}

// Table is one of the paper's tables of results.
type Table struct {
	Number int    `json:"number"` // in the paper
	Title  string `json:"title"`
	Model  model  `json:"model"`
	Rows   []Row  `json:"rows"`
}

// Row is one method on one problem, which is a condition number or a matrix's name.
type Row struct {
	Problem   string  `json:"problem"`
	Method    method  `json:"method"`
	Measured  Figures `json:"measured"`
	Published Figures `json:"published"`
	Auto      *Auto   `json:"auto,omitempty"`
}

// Run makes the synthetic experiments, and those on the matrices if there are any.
// It calls done, perhaps from several goroutines, as each problem is finished.
func Run(ctx context.Context, matrices []*Matrix, done func(name string)) (*Results, error) {
	const order, conditions = 1000, 8
	var diagonal []*Matrix
	for k := 1; k <= conditions; k++ {
		m, err := synthetic(ctx, k, order)
		if err != nil {
			return nil, err
		}
		diagonal = append(diagonal, m)
	}
	r := &Results{Version: version, Epsilon: epsilon}
	err := r.addTables(ctx, diagonal, done,
		Table{Number: 1, Model: exact, Title: "synthetic, exact bound, continuously varying accuracy"},
		Table{Number: 2, Model: continuous, Title: "synthetic, practical algorithm, continuously varying accuracy"},
		Table{Number: 3, Model: discrete, Title: "synthetic, practical algorithm, three precisions"})
	if err == nil && len(matrices) > 0 {
		err = r.addTables(ctx, matrices, done,
			Table{Number: 5, Model: continuous, Title: "Matrix Market, practical algorithm, continuously varying accuracy"},
			Table{Number: 6, Model: discrete, Title: "Matrix Market, practical algorithm, three precisions"})
	}
	if err == nil {
		r.histories, err = examples(ctx, matrices)
	}
	return r, err
}

// addTables fills tables that share their problems, which it runs side by side.
func (r *Results) addTables(ctx context.Context, problems []*Matrix, done func(string), tables ...Table) error {
	for i := range tables {
		tables[i].Rows = make([]Row, len(methods)*len(problems))
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, m := range problems {
		group.Go(func() error {
			if err := panics.Catch(func() error { return m.fill(ctx, tables, i*len(methods)) }); err != nil {
				return fmt.Errorf("%s: %w", m.name, err)
			}
			done(m.name)
			return nil
		})
	}
	r.Tables = append(r.Tables, tables...)
	return group.Wait()
}

// fill writes a problem's rows in each table, from the given one on.
func (m *Matrix) fill(ctx context.Context, tables []Table, first int) (err error) {
	measured := map[key]Figures{}
	for _, table := range tables {
		for i, how := range methods {
			k := keyOf(m.name, how, table.Model)
			if _, ok := measured[k]; !ok {
				if measured[k], err = m.measure(ctx, how, k.model); err != nil {
					return err
				}
			}
			row := Row{Problem: m.name, Method: how, Measured: measured[k], Published: published[k]}
			if k.model == discrete {
				if row.Auto, err = m.auto(ctx, how); err != nil {
					return err
				}
			}
			table.Rows[first+i] = row
		}
	}
	return nil
}

// Files returns the names of the result files.
func Files() (names []string) {
	for _, f := range (&Results{}).files() {
		names = append(names, f.Name)
	}
	return names
}

func (r *Results) files() []output.File {
	return []output.File{
		{Name: "convergence.png", Write: r.drawConvergence}, {Name: "costs.png", Write: r.drawCosts},
		{Name: "tables.txt", Write: r.WriteTables}, {Name: "tables.json", Write: r.WriteJSON},
	}
}

// Write puts the result files in dir, each whole or not at all.
func (r *Results) Write(dir string) error { return output.Write(dir, r.files()...) }

// WriteJSON writes tables.json.
func (r *Results) WriteJSON(w io.Writer) error { return output.WriteJSON(w, r) }
