package emission

import (
	"math"
	"slices"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/locate"
	"github.com/earshot/earshot/internal/stack"
)

const (
	// leastScore is the sum of weights that makes an emission. Picks in noise weigh about 0.1 each.
	leastScore = 3
	// leastUnproven is the same where the sum is all the proof. A city's noises line up to about this much.
	leastUnproven = 5
	// leastBacking is what must be left of that without the few loudest sensors, which could fit any position.
	leastBacking = 0.8
	// gateWidth is how many expected errors a pick may lie from when the sound was due.
	gateWidth = 3
	// A sensor is within earshot up to this many times the usual distance of those that heard.
	earshot = 2
)

// leastHits returns the fewest arrivals that make an emission.
func (s *search) leastHits() int { return max(s.problem.Unknowns(), min(len(s.channels), 2)) }

// expected returns the error to expect in a pick's time.
func (s *search) expected(pick stack.Pick) float64 {
	return math.Hypot(s.scales.Tolerance, pick.Spread)
}

// follow turns a peak of the stack into an emission, or into nil if too little backs it.
func (s *search) follow(guess locate.Fix) *emission {
	const rounds = 4
	e, slack := &emission{Fix: guess}, 1.5*s.slack
	e.model = e
	for range rounds {
		hits := s.gather(e.Fix, slack)
		if len(hits) < s.leastHits() {
			return nil
		}
		if slices.Equal(hits, e.hits) {
			break
		}
		e.hits, e.Scatter = hits, max(e.Scatter, s.scales.Tolerance)
		e.Fix = s.problem.Solve(s.arrivals(hits), e.Fix)
		slack = 0
	}
	votes := make([]float64, len(e.hits))
	for i, h := range e.hits {
		off := (h.Time - s.due(e.Fix, h.sensor)) / s.expected(h.Pick)
		votes[i] = h.Weight / (1 + off*off/4)
		e.score += votes[i]
	}
	slices.Sort(votes)
	backing := 0.0
	for _, vote := range votes[:len(votes)-max(s.problem.Unknowns()-1, 0)] {
		backing += vote
	}
	if e.score < leastScore || backing < leastBacking || 2*len(e.hits) < s.withinEarshot(e) {
		return nil
	}
	return e
}

// merit ranks emissions that compete for picks. When two sounds overlap, a mix of
// their first arrivals may score highest, but it fits less closely than either.
func (s *search) merit(e *emission) float64 {
	const closest = 30
	spare := float64(len(e.hits) - s.problem.Unknowns())
	return e.score + spare*math.Log(min(s.scales.Tolerance/e.Scatter, closest))
}

// gather returns each sensor's best free pick near the time at which the sound is due there.
func (s *search) gather(fix locate.Fix, slack float64) []hit {
	var hits []hit
	for sensor, channel := range s.channels {
		due, best, chosen := s.due(fix, sensor), 0.0, -1
		for i, pick := range channel.Picks {
			off := (pick.Time - due) / (gateWidth*s.expected(pick) + slack)
			// A pick in another sound's shadow has no weight, but it still gives a time.
			if fit := (pick.Weight + 0.1*min(pick.Clarity, 1)) * (1 - off*off); fit > best && !s.taken[sensor][i] {
				best, chosen = fit, i
			}
		}
		if chosen >= 0 {
			hits = append(hits, hit{channel.Picks[chosen], sensor})
		}
	}
	return hits
}

// withinEarshot counts the sensors that should have heard an emission.
func (s *search) withinEarshot(e *emission) int {
	limit := earshot * median(e.hits, func(h hit) float64 { return geom.Distance(e.Position, s.position(h.sensor)) })
	count := 0
	for sensor := range s.channels {
		if geom.Distance(e.Position, s.position(sensor)) <= limit && stack.Sounding(s.runs[sensor], s.due(e.Fix, sensor), s.scales.Hold) {
			count++
		}
	}
	return count
}

// take gives an emission the pick nearest to each of its arrivals.
func (s *search) take(e *emission) {
	for _, h := range e.hits {
		nearest, least := -1, gateWidth*s.expected(h.Pick)
		for i, pick := range s.channels[h.sensor].Picks {
			if off := math.Abs(pick.Time - h.Time); off < least {
				nearest, least = i, off
			}
		}
		if nearest >= 0 {
			s.taken[h.sensor][nearest] = true
		}
	}
}

// polish gives an emission its finest times, and the better of two mirrored positions.
func (s *search) polish(e *emission) {
	e.Fix = s.problem.Trim(s.arrivals(e.hits), e.Fix)
	s.align(e)
	e.Fix, e.rival = s.problem.Mirror(s.arrivals(e.hits), e.Fix)
}

// unproven reports whether chance could have lined an emission up: its sensors are few, and heard different waveforms.
func (s *search) unproven(e *emission) bool {
	const ample = 4 // arrivals to spare
	return !e.coherent && len(e.hits) < s.problem.Unknowns()+ample
}

// isSound tells a sound from a change in the noise. That may reach all sensors
// at once, as from a point equally far from all, or a few by chance. But it does not die away, and each hears another waveform.
func (s *search) isSound(e *emission) bool {
	if e.coherent || s.site.Window != nil {
		return true
	}
	steady := 0
	for _, h := range e.hits {
		if h.Steady {
			steady++
		}
	}
	middle := median(e.hits, func(h hit) float64 { return h.Time })
	if atOnce := median(e.hits, func(h hit) float64 { return math.Abs(h.Time-middle) / s.expected(h.Pick) }) < 1; atOnce && steady > 0 {
		return false
	}
	return !s.unproven(e) || 2*steady <= len(e.hits) && e.score >= leastUnproven
}
