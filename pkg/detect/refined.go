package detect

import (
	"github.com/earshot/earshot/internal/refine"
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
)

// fitWaveforms explains the runs, which are nil for a sensor that is left out, by sources of the site's pulse.
func (d *Detector) fitWaveforms(a *accum.Accumulator, runs [][]trace.Run) (source.Finding, refine.Outcome) {
	return refine.Find(d.site, a.Grid(), runs)
}
