package accum_test

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/frames"
	"github.com/earshot/earshot/pkg/site"
)

// The peak grows at the source, (1, −0.5, 0), as the time steps arrive.
func ExampleAccumulator_Field() {
	s, err := site.Parse("site.yaml", []byte(`
name: pond
sound_speed: 1
sensors: {ring: {radius: 5, count: 32}}
region: {min: [-2, -2, 0], max: [2, 2, 0], step: 0.1}
pulse: {gaussian_sine: {omega: 12, sigma: 0.01, t0: 3}}
window: {length: 15}
`))
	if err != nil {
		panic(err)
	}
	const rate = 10
	start := time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)
	a := accum.New(s, start)
	for k := 0; !a.Complete(); k++ {
		step := frames.Frame{Start: start.Add(time.Duration(k) * time.Second / rate), Rate: rate}
		for _, sensor := range s.Sensors {
			r := math.Hypot(sensor.Position[0]-1, sensor.Position[1]+0.5)
			u := s.Pulse.(site.GaussianSine).At(float64(k)/rate-r) / (4 * math.Pi * r)
			step.Channels = append(step.Channels, frames.Channel{Sensor: sensor.ID, Samples: []float64{u}})
		}
		if err := a.Add(step); err != nil {
			panic(err)
		}
		if k == 75 || k == 150 {
			field := a.Field()
			peak := slices.Max(field)
			fmt.Printf("step %d: %.3f at %.1f\n", k, peak, a.Grid().Position(slices.Index(field, peak)))
		}
	}
	// Output:
	// step 75: 0.011 at [1.0 -0.5 0.0]
	// step 150: 0.034 at [1.0 -0.5 0.0]
}
