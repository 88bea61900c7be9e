package web

import (
	"encoding/json"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/detect"
	"github.com/earshot/earshot/pkg/site"
)

const (
	// After each picture the camera rests so many times as long as it worked, which leaves the pipeline most of the CPU.
	restFactor = 5
	// A result stays on the page so long before the next growing field takes its place.
	windowHold, emissionHold = time.Second, 3 * time.Second
	// stretchesKept gives an emission's detection time to be stored before its stretch is dropped.
	stretchesKept = 3
)

// camera chooses the window to show, and takes its picture for all browsers.
type camera struct {
	site *site.Site
	peek Peek

	mu sync.Mutex
	// recent has the last closed stretches of a stream, and emitted the time of its last emission.
	recent  []*accum.Accumulator
	emitted time.Time
	// result is the last closed window, or the last stretch with an emission.
	result    *accum.Accumulator
	holdUntil time.Time

	// taking guards the rest, and the fields of the closed windows. The service never waits for it.
	taking sync.Mutex
	due    time.Time
	shown  subject
	event  *json.RawMessage
}

// subject tells one state of one window from every other.
type subject struct {
	closed    *accum.Accumulator
	start     int64
	revisions int
}

func (c *camera) keep(window *accum.Accumulator, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.site.Window != nil {
		c.result, c.holdUntil = window, now.Add(windowHold)
		return
	}
	if len(c.recent) == stretchesKept {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, window)
	c.holdIfEmitting(window, now)
}

func (c *camera) mark(d detect.Detection, now time.Time) {
	if len(d.Points) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.emitted = d.Points[0].Time
	for _, stretch := range c.recent {
		c.holdIfEmitting(stretch, now)
	}
}

func (c *camera) holdIfEmitting(stretch *accum.Accumulator, now time.Time) {
	if !c.emitted.Before(stretch.Start()) && c.emitted.Before(stretch.End()) {
		c.result, c.holdUntil = stretch, now.Add(emissionHold)
	}
}

// latest returns the field event, which is the same pointer until there is a new one, and nil before the first.
func (c *camera) latest(now time.Time) *json.RawMessage {
	c.taking.Lock()
	defer c.taking.Unlock()
	if !now.Before(c.due) {
		began := time.Now()
		c.take(now)
		c.due = now.Add(max((1+restFactor)*time.Since(began), refresh*9/10))
	}
	return c.event
}

func (c *camera) take(now time.Time) {
	c.mu.Lock()
	window, held := c.result, now.Before(c.holdUntil)
	c.mu.Unlock()

	next := subject{closed: window}
	var runs [][]trace.Run
	if !held {
		c.peek(func(open *accum.Accumulator) {
			next = subject{start: open.Start().UnixNano()}
			for sensor := range c.site.Sensors {
				next.revisions += trace.Of(open).Revision(sensor)
			}
			if next != c.shown {
				runs = trace.Of(open).AllRuns()
			}
		})
	}
	if next == c.shown || next == (subject{}) {
		return
	}
	progress := 1.0
	if next.closed == nil {
		window, progress = c.rebuild(next.start, runs)
	}
	// Only a field that has overflowed cannot be encoded, and then the last picture stays.
	if event, err := json.Marshal(newSnapshot(window, next.closed != nil, progress)); err == nil {
		c.event = new(json.RawMessage(event))
	}
	c.shown = next
}

// rebuild returns an accumulator of the camera's own with the same samples, and the share of its span that they cover.
func (c *camera) rebuild(start int64, runs [][]trace.Run) (window *accum.Accumulator, progress float64) {
	window = accum.New(c.site, time.Unix(0, start))
	set, covered := trace.Of(window), 0.0
	for sensor, own := range runs {
		for _, run := range own {
			set.Add(trace.Piece{Sensor: sensor, Start: start + int64(math.Round(run.Start*1e9)), Rate: run.Rate, Samples: run.Samples})
			covered += float64(len(run.Samples)) / run.Rate
		}
	}
	return window, min(covered/float64(len(runs))/(set.Span().To-set.Span().From), 1)
}
