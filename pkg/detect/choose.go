package detect

import (
	"github.com/earshot/earshot/internal/emission"
	"github.com/earshot/earshot/internal/health"
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/site"
)

// trustedFit is the share of the sound that free-space sources must explain to be believed over the first arrivals.
// Below it, some of those sources are echoes or mend the pulse's shape.
const trustedFit = 0.95

// streamState is what the search by arrival times keeps between calls: only what follows from the site.
type streamState struct{ finder *emission.Finder }

func (d *Detector) finder() *emission.Finder {
	if d.stream.finder == nil {
		d.stream.finder = emission.New(d.site)
	}
	return d.stream.finder
}

func (d *Detector) findInStretch(a *accum.Accumulator) []source.Finding {
	return d.finder().InStretch(trace.Of(a), a.End().Sub(a.Start()).Seconds())
}

// findInWindow fits whole waveforms where free space explains them, and goes by first arrivals where it does not.
func (d *Detector) findInWindow(a *accum.Accumulator) source.Finding {
	set, stack := trace.Of(a), d.site.Detect.Stack
	if stack == site.Waveform || stack == "" && !d.finder().CanTime(set) {
		fitted, _ := d.fitHealthy(a)
		return fitted
	}
	timed, reverberant := d.finder().InWindow(set)
	if stack != "" || reverberant {
		return timed
	}
	fitted, explained := d.fitHealthy(a)
	if len(timed.Points) > 0 && (explained < trustedFit || len(fitted.Points)+len(fitted.Curves) == 0) {
		return timed
	}
	return fitted
}

// fitHealthy fits the waveforms, and fits them again if that shows sensors to be faulty.
func (d *Detector) fitHealthy(a *accum.Accumulator) (fitted source.Finding, explained float64) {
	const mostFits = 3
	screen := health.NewScreen(d.site, trace.Of(a).AllRuns())
	for fits := 1; ; fits++ {
		fitted, outcome := d.fitWaveforms(a, screen.Runs())
		if fits == mostFits || len(fitted.Points)+len(fitted.Curves) == 0 || !screen.Review(outcome.Model) {
			fitted.Excluded, fitted.Warnings = screen.Excluded(), append(fitted.Warnings, screen.Repairs()...)
			return fitted, outcome.Explained
		}
	}
}
