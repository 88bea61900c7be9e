// Package refine is the default method for a known pulse in a known window. It
// decides from the samples how many points and curves there are, and fits them
// off the grid. docs/refined.md describes it.
package refine

import (
	"cmp"

	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/internal/wavefit"
	"github.com/earshot/earshot/pkg/site"
)

// DefaultSteps bounds the work on a window unless the site does. A step is one
// search of the grid, or one evaluation of the model and its derivatives.
const DefaultSteps = 1500

// Outcome says how well a finding accounts for the samples.
type Outcome struct {
	// Explained is the share of the energy above the noise that the sources explain, or 1 if there is none.
	Explained float64
	// Steps is the work that it took.
	Steps int

	data    *wavefit.Data
	sources []wavefit.Source
}

// Model returns what the sources would give a sensor, in use or not, at the times of a run.
func (o Outcome) Model(sensor int, run trace.Run) []float32 {
	if o.data == nil {
		return make([]float32, len(run.Samples))
	}
	return o.data.Trace(o.sources, sensor, run)
}

// Find explains the runs, which are nil for a sensor that is left out, by sources of the site's pulse.
// The site must have a pulse and a window.
func Find(where *site.Site, grid site.Grid, runs [][]trace.Run) (source.Finding, Outcome) {
	data := wavefit.NewData(where, runs)
	if data == nil {
		return source.Finding{}, Outcome{Explained: 1}
	}
	s := newSearch(where, grid, data, cmp.Or(where.Detect.MaxSteps, DefaultSteps))
	s.run()
	outcome := Outcome{Explained: s.explained(), Steps: s.steps, data: data, sources: s.fit.Sources}
	found := s.finding()
	found.Warnings = s.warnings(grid, found, outcome.Explained)
	return found, outcome
}
