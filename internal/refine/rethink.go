package refine

import (
	"slices"

	"github.com/earshot/earshot/internal/wavefit"
)

const (
	// A chain of this many points is worth a longer trial as a curve.
	longChain = 4
	// A curve of fewer wavelengths than this is worth a trial as points.
	shortCurve = 2
)

// rethink makes the changes that pay only after others have followed them: a
// chain to a curve that still needs mending, and a curve back to points.
func (s *search) rethink() {
	for _, p := range s.view().links() {
		if p.size >= longChain && s.attempt(p.sources(), func() { s.reshape(); s.develop() }) {
			break
		}
	}
	for i := 0; ; i++ {
		v := s.view()
		doubtful := slices.DeleteFunc(slices.Clone(v.curves), func(curve strand) bool {
			return curve.path.Length() > s.lengths(shortCurve) && len(v.pointsNear(curve.path, 1)) < 2
		})
		if i >= len(doubtful) {
			return
		}
		if s.attempt(v.melted(doubtful[i]).sources(), func() { s.grow(func() bool { return false }); s.prune() }) {
			i--
		}
	}
}

// attempt starts from the sources and works on them, then keeps the better of that and the fit in hand. It reports whether that is the new one.
func (s *search) attempt(sources []wavefit.Source, work func()) bool {
	if !s.promising() || s.spent() {
		return false
	}
	before, failures := s.fit, s.failures
	s.fit, s.failures = s.improve(s.data.Evaluate(sources), probing), nil
	work()
	after, clutter := s.fit, s.clutter
	s.fit, s.failures = before, failures
	s.weigh()
	offer := s.price(after)
	offer.variance = min(offer.variance, max(clutter, s.floor))
	won := offer.beats(s.price(before))
	if won {
		s.fit = after
		s.weigh()
	}
	return won
}
