package sim

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/earshot/earshot/pkg/frames"
)

// Random returns the generator for a seed.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x65617273686f74)) }

// Apply returns a copy of the frame with the noise in it.
func (n Noise) Apply(clean frames.Frame, random *rand.Rand) frames.Frame {
	rms := n.level(meanSquare(clean.Channels))
	noisy := frames.Frame{Start: clean.Start, Rate: clean.Rate, Channels: slices.Clone(clean.Channels)}
	for i, channel := range clean.Channels {
		noisy.Channels[i].Samples = slices.Clone(channel.Samples)
		n.add(noisy.Channels[i].Samples, rms, random)
	}
	return noisy
}

// level returns the RMS of the added noise, for a signal of that power.
func (n Noise) level(signalPower float64) float64 {
	if n.SNR == nil {
		return n.RMS
	}
	return math.Sqrt(signalPower) * math.Pow(10, -*n.SNR/20)
}

// factor returns by how much the level is scaled at time t.
func (n Noise) factor(t float64) float64 {
	factor := 1.0
	for _, change := range n.Changes {
		if change.At <= t {
			factor = change.Factor
		}
	}
	return factor
}

func (n Noise) add(samples []float64, rms float64, random *rand.Rand) {
	for k, v := range samples {
		samples[k] = v*(1+n.Relative*(2*random.Float64()-1)) + rms*random.NormFloat64()
	}
}

func meanSquare(channels []frames.Channel) float64 {
	energy, count := 0.0, 0
	for _, channel := range channels {
		count += len(channel.Samples)
		for _, v := range channel.Samples {
			energy += v * v
		}
	}
	return energy / float64(max(count, 1))
}
