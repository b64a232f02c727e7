package runfile

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/child"
)

// Checkpoints store these pieces, so a change to a key or a value below makes every
// earlier checkpoint seem to be of another problem.

// noteRunFile adds the run file and its plugins to the data, which were noted as
// they were read. It runs before any plugin can have changed a file.
func (l *ledger) noteRunFile(s *spec.Spec, state experiment.State) {
	// These say how long to go on, or how to get there, and not what is being solved.
	// The accuracy is not among them, since the cost at a checkpoint depends on it.
	s.Root.Get("solver").Each(func(name string, v yamldoc.Value) { l.covered[v.Key] = name != "accuracy" })
	if state.Parameters != nil {
		l.notePlain("the order of parameters", fmt.Sprintf("%q", state.Parameters))
	}
	if names := estimation(s.Model).Names; names != nil {
		l.notePlain("the order of model.estimate", fmt.Sprintf("%q", names))
	}
	l.noteGeometry(state)
	if b := s.Background; b != nil && b.Variables != nil {
		var names []string
		for _, v := range b.Variables {
			names = append(names, v.Name)
		}
		l.notePlain("the order of variables", fmt.Sprintf("%q", names))
	}
	l.covered["diagnostics"], l.covered["cycle.count"], l.covered["cycle.burn_in"] = true, true, true
	l.covered["folder"] = true
	for _, p := range pluginSpecs(s) {
		l.notePlugin(p)
	}
	for _, g := range s.Groups {
		if f := g.Operator.Formula; f != nil {
			l.covered[f.Key] = true
			l.notePlain(f.Key, withoutSpaces(f.Text))
		}
	}
	l.noteValue(s.Root)
}

// noteGeometry notes the grid and the levels. An earlier checkpoint may lack them, if its run read
// the same field as a plain vector.
func (l *ledger) noteGeometry(state experiment.State) {
	note := func(key string, coordinates ...[]float64) {
		var d fingerprint.Digest
		for _, c := range coordinates {
			d.Floats(c)
		}
		l.pieces[key] = fingerprint.Piece{Value: d.String(), MayAppear: true}
	}
	if g := state.Grid; g != nil {
		note("the grid", g.Lat, g.Lon)
	} else if state.Mesh != nil {
		lat, lon := state.Mesh.Points()
		note("the grid", lat, lon)
	}
	if state.Levels != nil {
		note("the levels", state.Levels)
	}
}

// withoutSpaces keeps those between back quotes, which are part of a name.
func withoutSpaces(formula string) string {
	parts := strings.Split(formula, "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = strings.Join(strings.Fields(parts[i]), "")
	}
	return strings.Join(parts, "`")
}

// noteValue notes what is written in the run file, whatever its layout.
func (l *ledger) noteValue(v yamldoc.Value) {
	switch {
	case !v.Given() || l.covered[v.Key]:
	case v.IsMap():
		v.Each(func(_ string, value yamldoc.Value) { l.noteValue(value) })
	case v.IsList():
		items := v.List("a list")
		if !slices.ContainsFunc(items, yamldoc.Value.IsMap) {
			l.noteDigest(v.Key, "", func(d *fingerprint.Digest) { fmt.Fprint(d, canonical(v)) })
			return
		}
		l.notePlain("the length of "+v.Key, fmt.Sprint(len(items)))
		for _, item := range items {
			l.noteValue(item)
		}
	case v.IsScalar():
		l.notePlain(v.Key, canonical(v))
	}
}

// canonical spells a scalar, or a list of them, in one way.
func canonical(v yamldoc.Value) string {
	switch {
	case v.IsList():
		var items []string
		for _, item := range v.List("a list") {
			items = append(items, canonical(item))
		}
		return fmt.Sprint(items)
	case !v.IsScalar() || v.IsExtended():
		return fmt.Sprint(v.Extended())
	}
	return v.Text("text")
}

// notePlugin keeps only digests of a command and its options, which may hold secrets.
// Timeouts are left out, and so is an address, which each batch job has anew.
func (l *ledger) notePlugin(p *spec.Plugin) {
	for _, key := range []string{"plugin", "library", "options", "attach", "tls", "start_timeout", "call_timeout", "max_restarts", "workers"} {
		l.covered[p.Key+"."+key] = true
	}
	if p.Files != nil {
		l.noteFiles(p)
	}
	noteJSON := func(key string, value any) {
		// What JSON cannot express is reported when the plugin starts.
		l.noteDigest(key, "", func(d *fingerprint.Digest) { _ = json.NewEncoder(d).Encode(value) })
	}
	for name, value := range p.Options {
		noteJSON(p.Key+".options."+name, value)
	}
	if p.Library != nil {
		l.noteFile("the content of "+p.Key+".library", p.Library.Path)
	}
	if a := p.Attach; a != nil {
		l.protect(a.Certificate.Path, a.Key.Path, a.CA.Path)
	}
	var words []string
	for i, word := range p.Command {
		words = append(words, word.Text)
		if i == 0 && filepath.Base(word.Text) == word.Text {
			continue // an interpreter or launcher on the path, which an update may change
		}
		_, value, _ := strings.Cut(word.Text, "=")
		for _, path := range []string{value, word.Text} {
			if !filepath.IsAbs(path) && (!word.FromSet() || path != word.Text || !isFile(path)) {
				path = filepath.Join(l.dir, path)
			}
			l.noteFile("the content of "+word.Key, path)
		}
	}
	if words != nil {
		noteJSON(p.Key+".plugin", words)
	}
	if programs := child.RankPrograms(words, l.dir); programs != nil {
		l.noteRankProgram(p, words, programs[0])
	}
}

// noteRankProgram lets a run be resumed on other nodes, or on another number of ranks. It notes the
// words from start on by themselves, to replace the pieces of the whole command. Those remain for
// the checkpoints that have nothing else.
func (l *ledger) noteRankProgram(p *spec.Plugin, words []string, start int) {
	program := p.Key + ".plugin after its launcher"
	replace := func(key string) (fingerprint.Piece, bool) {
		piece, noted := l.pieces[key]
		if noted {
			replaced := piece
			replaced.ReplacedBy = program
			l.pieces[key] = replaced
		}
		return piece, noted
	}
	replace(p.Key + ".plugin")
	for i, word := range p.Command {
		if file, noted := replace("the content of " + word.Key); noted && i >= start {
			l.pieces[fmt.Sprintf("the content of %s, word %d", program, i-start+1)] = file
		}
	}
	var d fingerprint.Digest
	fmt.Fprintf(&d, "%q", words[start:])
	l.pieces[program] = fingerprint.Piece{Value: d.String(), MayAppear: true}
}

// noteFile also makes the file an input. It does nothing unless path is a file.
func (l *ledger) noteFile(key, path string) {
	if !isFile(path) {
		return
	}
	l.protect(path)
	f, err := os.Open(path)
	if err != nil {
		return
	}
	defer f.Close() //nolint:errcheck // it was only read
	var d fingerprint.Digest
	if _, err := io.Copy(&d, f); err == nil {
		l.pieces[key] = fingerprint.Piece{Value: d.String(), File: path, MayAppear: true}
	}
}
