package emission

import (
	"cmp"
	"math"
	"slices"

	"github.com/tphakala/simd/f32"

	"github.com/earshot/earshot/internal/dsp"
	"github.com/earshot/earshot/internal/trace"
)

const (
	// alike is the correlation from which two sensors heard the same waveform.
	alike = 0.7
	// leastSnippet is the fewest samples in which noise does not look alike by chance.
	leastSnippet = 64
	mostSnippet  = 4096
)

// align times the arrivals against one another by their waveforms, which is far
// finer than a pick where those agree. It keeps the new times only if they fit one source clearly better.
func (s *search) align(e *emission) {
	const clearlyBetter, leastSpare = 0.6, 3
	// A short snippet ends before the first echo, and a long one holds more of a weak or slow sound.
	picks := e.hits
	for _, length := range []float64{s.scales.Rise / 4, s.scales.Rise} {
		hits := s.correlate(picks, length, e.Scatter)
		if hits == nil {
			continue
		}
		e.coherent = true
		if len(hits) < s.problem.Unknowns()+leastSpare {
			return
		}
		if fix := s.problem.Solve(s.arrivals(hits), e.Fix); fix.Scatter < clearlyBetter*e.Scatter {
			e.Fix, e.hits = fix, hits
		}
	}
}

// correlate returns the hits, moved to where their waveforms best match that of
// a usual one among the clearest, or nil unless most of them do match.
func (s *search) correlate(hits []hit, length, scatter float64) []hit {
	byClarity := slices.Clone(hits)
	slices.SortStableFunc(byClarity, func(a, b hit) int { return cmp.Compare(b.Clarity, a.Clarity) })
	// The very clearest is the likeliest to be clipped.
	model := byClarity[len(hits)/4]
	rate := s.channels[model.sensor].Wave[0].Rate
	spread := median(hits, func(h hit) float64 { return h.Spread })
	size := min(max(int(max(length, 16*spread)*rate), leastSnippet), mostSnippet)
	// An onset starts its waveform; a peak of the matched filter lies in the middle of its own.
	lead := size / 8
	if s.site.Pulse != nil {
		lead = size / 2
	}
	reach := min(int(4*max(scatter, spread)*rate)+3, size/2)
	template, start := snippet(s.channels[model.sensor].Wave, model.Time-float64(lead)/rate, size, rate)

	moved, matched := slices.Clone(hits), []hit(nil)
	var shifts []hit
	for i, h := range hits {
		signal, from := snippet(s.channels[h.sensor].Wave, h.Time-float64(lead+reach)/rate, size+2*reach, rate)
		if lag, likeness := bestLag(signal, template); likeness >= alike {
			moved[i].Time = model.Time + from + lag/rate - start
			matched, shifts = append(matched, hit{index: i}), append(shifts, hit{})
			shifts[len(shifts)-1].Time = moved[i].Time - h.Time
		}
	}
	if 3*len(matched) < 2*len(hits) {
		return nil
	}
	// The picks together know better than the model's own when the sound began.
	common := median(shifts, func(h hit) float64 { return h.Time })
	for _, m := range matched {
		moved[m.index].Time -= common
	}
	return moved
}

// snippet returns so many samples at a rate, less their mean, from about a time on, and the time of the first.
func snippet(wave []trace.Run, from float64, size int, rate float64) (samples []float32, start float64) {
	samples = make([]float32, size)
	middle := from + float64(size)/2/rate
	at := slices.IndexFunc(wave, func(run trace.Run) bool { return run.Time(len(run.Samples)) > middle })
	if at < 0 {
		return samples, from
	}
	run := wave[at]
	first := int(math.Round((from - run.Start) * run.Rate))
	if math.Abs(run.Rate/rate-1)*float64(size) < 0.05 {
		dsp.CopyPadded(samples, run.Samples, first)
	} else {
		dsp.Resample(samples, run.Samples, first, run.Rate/rate)
	}
	f32.AddScalar(samples, samples, -f32.Mean(samples))
	return samples, run.Time(first)
}

// bestLag returns where in the signal the template matches best, with either sign, and their correlation there.
func bestLag(signal, template []float32) (lag, likeness float64) {
	sums := make([]float32, len(signal)-len(template)+1)
	f32.ConvolveValid(sums, signal, template)
	f32.Abs(sums, sums)
	top := f32.MaxIdx(sums)
	energy := float64(f32.SumOfSquares(signal[top:top+len(template)])) * float64(f32.SumOfSquares(template))
	if top == 0 || top == len(sums)-1 || energy == 0 {
		return 0, 0
	}
	return float64(top) + dsp.Vertex(float64(sums[top-1]), float64(sums[top]), float64(sums[top+1])), float64(sums[top]) / math.Sqrt(energy)
}
