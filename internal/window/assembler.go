// Package window sorts a site's samples into windows, and says when each is closed.
// It reads no clock, so the same events always close the same windows.
package window

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/earshot/earshot/internal/layout"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/frames"
	"github.com/earshot/earshot/pkg/site"
)

// margin is how far beyond a window's span a piece may still bear on it, by jitter or rounding.
const margin = int64(60 * time.Millisecond)

// Assembler takes a site's events in order. Its methods return the windows that the event closed, oldest first.
type Assembler struct {
	site     *site.Site
	timing   layout.Timing
	splitter *trace.Splitter
	open     map[int64]*accum.Accumulator
	closed   map[int64]bool
	// backlog has the samples that a window which is not yet open may want: its shot may come late.
	backlog []batch
}

// batch is one frame's pieces, and the times of their first and last samples.
type batch struct {
	pieces      []trace.Piece
	first, last int64
}

// NewAssembler returns an assembler with no open window.
func NewAssembler(s *site.Site) *Assembler {
	return &Assembler{
		site: s, timing: layout.TimingOf(s), splitter: trace.NewSplitter(s),
		open: map[int64]*accum.Accumulator{}, closed: map[int64]bool{},
	}
}

// Add takes a validated frame. If it returns an error, nothing has changed.
func (a *Assembler) Add(f frames.Frame) ([]*accum.Accumulator, error) {
	pieces, err := a.splitter.Split(f)
	if err != nil {
		return nil, err
	}
	b := batch{pieces, math.MaxInt64, math.MinInt64}
	for _, p := range pieces {
		b.first, b.last = min(b.first, p.Start), max(b.last, p.Last())
	}
	for start, window := range a.open {
		a.offer(start, window, b)
	}
	a.backlog = append(a.backlog, b)
	if period := int64(a.timing.Period); period > 0 {
		from := b.first - int64(a.timing.Length+a.timing.After) - margin
		for start := from - from%period; start <= b.last+margin; start += period {
			// Samples before a stretch's start only give it context, so they do not open it.
			own := a.timing.Span(start)
			if own.From = 0; slices.ContainsFunc(pieces, own.Holds) {
				a.begin(start)
			}
		}
	}
	return a.close(func(_ int64, window *accum.Accumulator) bool { return window.Complete() }), nil
}

// Shot starts a window, on a site whose windows have no period.
func (a *Assembler) Shot(t time.Time) []*accum.Accumulator {
	if a.timing.Period == 0 {
		a.begin(t.UnixNano())
	}
	return a.close(func(_ int64, window *accum.Accumulator) bool { return window.Complete() })
}

// Timeout closes the window that starts at t, whatever it lacks.
func (a *Assembler) Timeout(t time.Time) []*accum.Accumulator {
	return a.close(func(start int64, _ *accum.Accumulator) bool { return start == t.UnixNano() })
}

// Settle takes the promise that no later event has a sample or a shot before t.
func (a *Assembler) Settle(t time.Time) []*accum.Accumulator {
	delay := 0.0
	for _, sensor := range a.site.Sensors {
		delay = max(delay, sensor.Delay)
	}
	settled := t.UnixNano() - int64(delay*1e9) - margin
	lastStart := settled - int64(a.timing.Length+a.timing.After)
	closed := a.close(func(start int64, _ *accum.Accumulator) bool { return start < lastStart })
	maps.DeleteFunc(a.closed, func(start int64, _ bool) bool { return start < lastStart-margin })
	needed := settled
	if a.timing.Period > 0 {
		needed = lastStart - int64(a.timing.Before)
	}
	a.backlog = slices.DeleteFunc(a.backlog, func(b batch) bool { return b.last < needed })
	return closed
}

// Finish closes every window, as at the end of a file.
func (a *Assembler) Finish() []*accum.Accumulator {
	return a.close(func(int64, *accum.Accumulator) bool { return true })
}

func (a *Assembler) begin(start int64) {
	if a.open[start] != nil || a.closed[start] {
		return
	}
	window := accum.New(a.site, time.Unix(0, start))
	for _, b := range a.backlog {
		a.offer(start, window, b)
	}
	a.open[start] = window
}

func (a *Assembler) offer(start int64, window *accum.Accumulator, b batch) {
	if b.last < start-int64(a.timing.Before)-margin || b.first > start+int64(a.timing.Length+a.timing.After)+margin {
		return
	}
	for _, p := range b.pieces {
		trace.Of(window).Add(p)
	}
}

func (a *Assembler) close(due func(start int64, window *accum.Accumulator) bool) []*accum.Accumulator {
	var closed []*accum.Accumulator
	for start, window := range a.open {
		if due(start, window) {
			closed = append(closed, window)
			a.closed[start] = true
			delete(a.open, start)
		}
	}
	slices.SortFunc(closed, func(x, y *accum.Accumulator) int { return x.Start().Compare(y.Start()) })
	return closed
}
