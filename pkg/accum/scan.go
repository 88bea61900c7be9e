package accum

import (
	"sync/atomic"

	"github.com/earshot/earshot/internal/emission"
	"github.com/earshot/earshot/internal/trace"
)

// lastFinder spares stretch after stretch of one site the design of its matched filter.
var lastFinder atomic.Pointer[emission.Finder]

// scanField is Field for a stretch of a stream. A new sample can change the
// weight of an earlier arrival, so this field is stacked afresh.
func (a *Accumulator) scanField() []float32 {
	finder := lastFinder.Load()
	if finder == nil || finder.Site() != a.site {
		finder = emission.New(a.site)
		lastFinder.Store(finder)
	}
	return finder.Field(trace.Of(a), a.end.Sub(a.start).Seconds())
}
