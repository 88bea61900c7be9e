package sim

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/parallel"
	"github.com/earshot/earshot/internal/pulse"
	"github.com/earshot/earshot/pkg/frames"
	"github.com/earshot/earshot/pkg/site"
)

const (
	lengthProbes = 512
	// A curve is summed by the midpoint rule, so finely that its error is under 1e-3.
	elementsPerWavelength = 48
	maxElements           = 1 << 16
	maxWindowSamples      = 1 << 28
)

// Polyline returns the curve's vertices at equal steps of its parameter, both ends included, each with τ there.
func (c Curve) Polyline(segments int) []Point {
	vertices := make([]Point, segments+1)
	for i := range vertices {
		vertices[i].Position, vertices[i].Intensity = c.At(c.From + (c.To-c.From)*float64(i)/float64(segments))
	}
	return vertices
}

// elements returns point sources that stand for the curve, at most spacing apart.
func (c Curve) elements(spacing float64) []Point {
	longest, probes := 0.0, c.Polyline(lengthProbes)
	for i := range lengthProbes {
		longest = max(longest, geom.Distance(probes[i].Position, probes[i+1].Position))
	}
	elements := make([]Point, int(min(max(longest*lengthProbes/spacing, 64), maxElements)))
	vertices := c.Polyline(2 * len(elements))
	for i := range elements {
		before, middle, after := vertices[2*i].Position, vertices[2*i+1], vertices[2*i+2].Position
		length := geom.Distance(before, middle.Position) + geom.Distance(middle.Position, after)
		elements[i] = Point{middle.Position, middle.Intensity * length}
	}
	return elements
}

// Window returns what the sensors record, without noise, in the site's window
// that starts at start. The sources emit the site's pulse at that moment.
func (scene *Scene) Window(s *site.Site, start time.Time) (frames.Frame, error) {
	if s.Window == nil {
		return frames.Frame{}, errors.New("the site has no window")
	}
	steps := math.Floor(s.Window.Length.Seconds()*scene.Rate+1e-3) + 1
	if s.Window.Period == s.Window.Length {
		steps = math.Ceil(s.Window.Length.Seconds()*scene.Rate - 1e-3)
	}
	if total := steps * float64(len(s.Sensors)); total > maxWindowSamples {
		return frames.Frame{}, fmt.Errorf("one window has %.3g samples, but the limit is %d; lower the scene's rate", total, maxWindowSamples)
	}
	shape := pulse.New(s.Pulse, scene.Rate)
	sources := slices.Clone(scene.Points)
	for _, curve := range scene.Curves {
		sources = append(sources, curve.elements(s.SoundSpeed/shape.Top/elementsPerWavelength)...)
	}
	frame := frames.Frame{Start: start, Rate: scene.Rate, Channels: make([]frames.Channel, len(s.Sensors))}
	parallel.For(len(s.Sensors), func(i int) {
		sensor, samples := s.Sensors[i], make([]float64, int(steps))
		for _, source := range sources {
			r := geom.Distance(sensor.Position, source.Position)
			addWave(samples, scene.Rate, shape, r/s.SoundSpeed+sensor.Delay, sensor.Gain*source.Intensity/(4*math.Pi*r))
		}
		frame.Channels[i] = frames.Channel{Sensor: sensor.ID, Samples: samples}
	})
	if err := frame.Validate(); err != nil {
		return frames.Frame{}, fmt.Errorf("cannot simulate the scene; is a source on top of a sensor? %w", err)
	}
	return frame, nil
}

// addWave adds amplitude·λ(t − delay) to samples that start at t = 0.
func addWave(samples []float64, rate float64, shape pulse.Shape, delay, amplitude float64) {
	last := min(math.Floor((delay+shape.To)*rate), float64(len(samples)-1))
	for k := max(math.Ceil((delay+shape.From)*rate), 0); k <= last; k++ {
		samples[int(k)] += amplitude * shape.At(k/rate-delay)
	}
}

// Apply returns a copy of the frame with the noise in it.
func (n Noise) Apply(clean frames.Frame, random *rand.Rand) frames.Frame {
	rms := n.RMS
	if n.SNR != nil {
		energy := 0.0
		for _, channel := range clean.Channels {
			for _, v := range channel.Samples {
				energy += v * v
			}
		}
		rms = math.Sqrt(energy/float64(len(clean.Channels)*clean.Len())) * math.Pow(10, -*n.SNR/20)
	}
	noisy := frames.Frame{Start: clean.Start, Rate: clean.Rate, Channels: slices.Clone(clean.Channels)}
	for i, channel := range clean.Channels {
		samples := make([]float64, len(channel.Samples))
		for k, v := range channel.Samples {
			samples[k] = v*(1+n.Relative*(2*random.Float64()-1)) + rms*random.NormFloat64()
		}
		noisy.Channels[i].Samples = samples
	}
	return noisy
}

// Random returns the generator for a seed.
func Random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x65617273686f74)) }
