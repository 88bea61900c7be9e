package detect

import (
	"github.com/earshot/earshot/internal/emission"
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/site"
)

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

func (d *Detector) findInWindow(a *accum.Accumulator) source.Finding {
	_, impulse := d.site.Pulse.(site.Impulse)
	if stack := d.site.Detect.Stack; stack != site.Waveform && (impulse || stack != "") {
		return d.finder().InWindow(trace.Of(a))
	}
	found, _ := d.fitWaveforms(a, trace.Of(a).AllRuns())
	return found
}
