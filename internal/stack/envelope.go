package stack

import (
	"github.com/tphakala/simd/f32"

	"github.com/earshot/earshot/internal/trace"
)

// envelopePeaks is the envelope stack: it picks the peaks of the matched
// filter's envelope, whatever a sensor's polarity and phase, and times each by its rising edge.
func (p *Picker) envelopePeaks(runs []trace.Run, origin int64) Channel {
	var picks []Pick
	waves := p.match(runs, func(wave trace.Run, power []float32, f *matchedFilter) {
		f32.AbsSqComplex(power, wave.Samples, power)
		if p.site.Pulse == nil {
			smooth(power, int(p.scales.Rise*wave.Rate/5)+1)
		}
		c := p.newCrests(trace.Run{Start: wave.Start, Rate: wave.Rate, Samples: power}, origin, f)
		for _, peak := range c.peaks() {
			picks = append(picks, peak.pick(wave, peak.edge+f.halfWidth))
		}
	})
	return Channel{picks, waves}
}

// smooth gives the ragged envelope of a sound that no filter has compressed a single peak.
func smooth(power []float32, samples int) {
	var level float32
	for k, v := range power {
		level += (v - level) / float32(samples)
		power[k] = level
	}
}
