package emission

import (
	"cmp"
	"math"
	"slices"

	"github.com/earshot/earshot/internal/stack"
)

// echoMargin is how much more power than a perfect mirror's an echo may have, as from a source that faces the wall.
const echoMargin = 1.5

// withoutEchoes returns the emissions that are sounds of their own, in time order.
func (s *search) withoutEchoes(found []*emission) []*emission {
	var kept []*emission
	for _, e := range found {
		if !slices.ContainsFunc(found, func(other *emission) bool { return other != e && s.causes(other, e) }) {
			kept = append(kept, e)
		}
	}
	slices.SortStableFunc(kept, func(a, b *emission) int { return cmp.Compare(a.Time, b.Time) })
	return kept
}

// causes reports whether b is only a by-product of a.
func (s *search) causes(a, b *emission) bool {
	lagAt := func(h hit) float64 { return s.due(b.Fix, h.sensor) - s.due(a.Fix, h.sensor) }
	lag := median(b.hits, lagAt)
	if math.Abs(lag) > s.scales.Memory+s.scales.Travel {
		return false
	}
	samePlace, alwaysLater := true, true
	for _, h := range b.hits {
		samePlace = samePlace && math.Abs(lagAt(h)-lag) < gateWidth*s.expected(h.Pick)
		alwaysLater = alwaysLater && lagAt(h) > 0
	}
	gain := s.gain(a, b, func(hit) float64 { return 1 })
	switch {
	case samePlace && lag < 0:
		// A side lobe of the matched filter.
		return -lag < s.scales.Pulse && gain < 0.15
	case !alwaysLater || samePlace && lag < s.scales.Pulse && gain > 1/0.15:
		// No echo overtakes the direct sound at any sensor.
		return false
	case s.problem.Timed:
		return true
	case samePlace && lag < s.scales.Hold/2:
		// The later part of one ragged sound.
		return true
	case math.Abs(b.Time-a.Time) < 2*gateWidth*s.scales.Tolerance:
		// A mirror image sounds at the same moment as its source.
		return true
	case !samePlace && len(b.hits) <= s.problem.Unknowns():
		// So few echoes always fit some position.
		return true
	}
	return s.gain(a, b, func(h hit) float64 { return stack.EchoLevel(s.due(a.Fix, h.sensor)-a.Time, lagAt(h)) }) < echoMargin
}

// gain returns the usual ratio of b's level to a share of a's, at the sensors that heard both.
func (s *search) gain(a, b *emission, share func(hit) float64) float64 {
	var both []hit
	for _, h := range b.hits {
		if i := slices.IndexFunc(a.hits, func(other hit) bool { return other.sensor == h.sensor }); i >= 0 {
			h.Level /= a.hits[i].Level * share(h)
			both = append(both, h)
		}
	}
	if len(both) == 0 {
		return 1
	}
	return median(both, func(h hit) float64 { return h.Level })
}
