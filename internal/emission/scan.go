package emission

import (
	"cmp"
	"math"
	"slices"

	"github.com/earshot/earshot/internal/beam"
	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/locate"
	"github.com/earshot/earshot/internal/stack"
)

const (
	// maxTrials bounds the work on one stretch, in peaks of the stack that are followed up.
	maxTrials = 192
	// A coarse stack ranks roughly, so up to so many peaks, of this share of the highest, are followed up together.
	contenders, contenderShare = 12, 0.5
)

// scan is the highest stack, and its grid point, at each of a row of emission times.
type scan struct {
	from  float64
	best  []float32
	where []int32
	// tried marks the steps whose peak came to nothing.
	tried []bool
}

// reach returns the half-width of a pick in the stack.
func (s *search) reach(pick stack.Pick) float64 {
	return 1.5*s.slack + 2*math.Hypot(s.scales.Tolerance, pick.Spread)
}

func (s *search) steps(from, to float64) int { return int((to-from)*s.rate) + 1 }

// onStep rounds a time down to a step counted from the Unix epoch. Neighbouring
// stretches must try the same emission times, to agree on which of them owns an emission.
func (s *search) onStep(t float64) float64 {
	phase := math.Mod(float64(s.origin/1e9)*s.rate, 1) + float64(s.origin%1e9)/1e9*s.rate
	return (math.Floor(t*s.rate+phase) - phase) / s.rate
}

// ceiling returns, for emission times from a time on, a bound on the stack: what it would be if all sensors agreed.
func (s *search) ceiling(from float64, steps int) []float32 {
	total, own, voters := make([]float32, steps), make([]float32, steps), make([]int, steps)
	for sensor, channel := range s.channels {
		if len(channel.Picks) == 0 {
			continue
		}
		near, far := geom.Reach(s.position(sensor), s.site.Region.Min, s.site.Region.Max)
		clear(own)
		for i, pick := range channel.Picks {
			if s.taken[sensor][i] {
				continue
			}
			first, last := pick.Time-far/s.site.SoundSpeed-s.reach(pick), pick.Time-near/s.site.SoundSpeed+s.reach(pick)
			for t := max(int((first-from)*s.rate), 0); t < min(s.steps(from, last), steps); t++ {
				own[t] = max(own[t], float32(pick.Weight))
			}
		}
		for t, weight := range own {
			if weight > 0 {
				total[t] += weight
				voters[t]++
			}
		}
	}
	for t, n := range voters {
		if n < s.leastHits()-1 {
			total[t] = 0
		}
	}
	return total
}

// mayHold reports whether the picks leave room for an emission between two times. In noise they seldom do.
func (s *search) mayHold(from, to float64) bool {
	return slices.Max(s.ceiling(from, s.steps(from, to))) >= leastScore
}

// traces draws each free pick as a bump as high as its weight, for so many emission times from a time on.
func (s *search) traces(from float64, steps int) []beam.Trace {
	var traces []beam.Trace
	for sensor, channel := range s.channels {
		_, far := geom.Reach(s.position(sensor), s.site.Region.Min, s.site.Region.Max)
		var values []float32
		length := steps + int(far/s.site.SoundSpeed*s.rate) + 2
		for i, pick := range channel.Picks {
			centre, reach := (pick.Time-from)*s.rate, s.reach(pick)*s.rate
			first, end := max(int(centre-reach)+1, 0), min(int(centre+reach)+1, length)
			if s.taken[sensor][i] || pick.Weight == 0 || first >= end {
				continue
			}
			if values == nil {
				values = make([]float32, length)
			}
			for t := first; t < end; t++ {
				// A sharp bump lets arrivals that agree closely beat more that agree roughly.
				off := (float64(t) - centre) / reach
				values[t] = max(values[t], float32(pick.Weight*(1-off*off)/(1+8*off*off)))
			}
		}
		if values != nil {
			traces = append(traces, beam.Trace{Position: s.position(sensor), Values: values})
		}
	}
	return traces
}

// promising calls do for each unbroken row of steps at which the stack could reach leastScore.
func (s *search) promising(from float64, steps int, do func(first, end int)) {
	ceiling := s.ceiling(from, steps)
	for first := 0; first < steps; first++ {
		end := first
		for end < steps && ceiling[end] >= leastScore {
			end++
		}
		if end > first {
			do(first, end)
			first = end
		}
	}
}

// rescan stacks the free picks for the emission times between two.
func (s *search) rescan(sc *scan, from, to float64) {
	low, high := max(int((from-sc.from)*s.rate), 0), min(s.steps(sc.from, to), len(sc.best))
	if low >= high {
		return
	}
	best, where, start := sc.best[low:high], sc.where[low:high], sc.from+float64(low)/s.rate
	clear(best)
	clear(sc.tried[low:high])
	s.promising(start, len(best), func(first, end int) {
		traces := s.traces(start+float64(first)/s.rate, end-first)
		beam.Scan(best[first:end], where[first:end], s.grid, traces, s.site.SoundSpeed/s.rate)
	})
}

// leaders returns the steps of the highest peaks that are yet to be tried, highest first.
func (sc *scan) leaders() []int {
	var peaks []int
	for t, v := range sc.best {
		if v >= leastScore/2 && !sc.tried[t] && (t == 0 || v > sc.best[t-1]) && (t == len(sc.best)-1 || v >= sc.best[t+1]) {
			peaks = append(peaks, t)
		}
	}
	slices.SortStableFunc(peaks, func(a, b int) int { return cmp.Compare(sc.best[b], sc.best[a]) })
	for i, t := range peaks {
		if i == contenders || sc.best[t] < contenderShare*sc.best[peaks[0]] {
			return peaks[:i]
		}
	}
	return peaks
}

// extract returns the emissions between two times, and their echoes. It takes
// the surest first, and gives each pick to one emission only.
func (s *search) extract(from, to float64) []*emission {
	steps := s.steps(from, to)
	sc := &scan{from, make([]float32, steps), make([]int32, steps), make([]bool, steps)}
	s.rescan(sc, from, to)
	var found []*emission
	for trials := 0; trials < maxTrials; {
		peaks := sc.leaders()
		if len(peaks) == 0 {
			break
		}
		var surest *emission
		for _, t := range peaks {
			trials++
			e := s.follow(locate.Fix{Position: s.grid.Position(int(sc.where[t])), Time: from + float64(t)/s.rate, Scatter: s.slack})
			if sc.tried[t] = e == nil; e != nil && (surest == nil || s.merit(e) > s.merit(surest)) {
				surest = e
			}
		}
		if surest == nil {
			continue
		}
		s.take(surest)
		first, last := surest.Time, surest.Time
		if s.polish(surest); s.isSound(surest) {
			found = append(found, surest)
			for _, again := range s.repeats(surest) {
				if !slices.ContainsFunc(found, func(e *emission) bool { return s.same(e, again) }) {
					s.take(again)
					found, first, last = append(found, again), min(first, again.Time), max(last, again.Time)
				}
			}
		}
		s.rescan(sc, first-s.scales.Travel-s.slack, last+s.scales.Travel+s.slack)
	}
	return found
}
