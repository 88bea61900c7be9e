package worker

import (
	"slices"
	"sync"
	"time"

	"github.com/earshot/earshot/internal/store"
	"github.com/earshot/earshot/internal/window"
	"github.com/earshot/earshot/pkg/accum"
)

// passedAfter is how long a window stays on the shelf once a later one has been asked for.
const passedAfter = time.Second

// Shelf hands closed windows from a sequencer to the workers of its own
// process, which then need not read them again. It is only a cache.
type Shelf struct {
	budget int64

	mu      sync.Mutex
	windows []shelved
	bytes   int64
}

type shelved struct {
	job    store.Job
	window window.Closed
	since  time.Time
}

// NewShelf returns a shelf that holds about so many bytes, but always one window.
func NewShelf(budget int64) *Shelf { return &Shelf{budget: budget} }

// Put keeps a window if there is room. The oldest stay, as the workers come to those first.
func (s *Shelf) Put(job store.Job, closed window.Closed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.windows) == 0 || s.bytes+closed.Bytes <= s.budget {
		s.windows, s.bytes = append(s.windows, shelved{job, closed, time.Now()}), s.bytes+closed.Bytes
	}
}

// take returns the job's window or nil, and clears away those that went to other processes.
func (s *Shelf) take(job store.Job) (samples *accum.Accumulator) {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.windows = slices.DeleteFunc(s.windows, func(w shelved) bool {
		if sameSamples(w.job, job) {
			samples = w.window.Samples
		} else if w.job.Log == job.Log && (w.job.Through > job.Through || time.Since(w.since) < passedAfter) {
			return false
		}
		s.bytes -= w.window.Bytes
		return true
	})
	return samples
}

// sameSamples tells whether two jobs are for one window, closed at one place. A rival sequencer's may not be.
func sameSamples(a, b store.Job) bool {
	return a.Start.Equal(b.Start) && a.First == b.First && a.Last == b.Last && a.Abuts == b.Abuts &&
		a.Run == b.Run && a.Log == b.Log && a.Edition == b.Edition && a.Skew == b.Skew
}
