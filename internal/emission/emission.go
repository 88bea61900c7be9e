// Package emission locates real sounds by their arrival times. It stacks the
// sensors' picks on a grid to see which belong together, solves for the source
// of each such set, and tells emissions from their echoes.
package emission

import (
	"cmp"
	"math"
	"slices"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/layout"
	"github.com/earshot/earshot/internal/locate"
	"github.com/earshot/earshot/internal/parallel"
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/stack"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/site"
)

// Finder finds a site's emissions. It keeps nothing from one call to the next that could change a result.
type Finder struct {
	site    *site.Site
	scales  layout.Scales
	picker  *stack.Picker
	problem locate.Problem
	grid    site.Grid
	// rate is the number of emission times that are tried in a second.
	rate float64
	// slack is how far an arrival may lie from that of the nearest grid point and time step, in seconds.
	slack float64
}

// New returns a Finder for a validated site.
func New(s *site.Site) *Finder {
	f := &Finder{site: s, scales: layout.ScalesOf(s), picker: stack.NewPicker(s), grid: layout.ScanGrid(s)}
	f.problem = locate.Problem{
		Min: s.Region.Min, Max: s.Region.Max, Speed: s.SoundSpeed, Tolerance: f.scales.Tolerance, Timed: s.Window != nil,
	}
	cell := max(geom.Norm(f.grid.Step)/s.SoundSpeed, f.scales.Tolerance)
	// The bound keeps a stack within memory, whatever the setting.
	const mostSteps = 1 << 16
	f.rate = min(cmp.Or(s.Detect.Rate, math.Ceil(2/cell)), mostSteps/f.scales.Travel)
	f.slack = cell/2 + 1/f.rate
	return f
}

// Site returns the site that the Finder was made for.
func (f *Finder) Site() *site.Site { return f.site }

// search is the work on one stretch or window. Its times are in seconds after their start.
type search struct {
	*Finder
	problem locate.Problem
	// origin is their start, in nanoseconds since the Unix epoch.
	origin   int64
	runs     [][]trace.Run
	channels []stack.Channel
	// taken marks the picks that belong to an emission already.
	taken [][]bool
}

// emission is a source and the arrivals that it rests on.
type emission struct {
	locate.Fix
	// hits are in the order of the sensors.
	hits  []hit
	score float64
	// coherent says that the sensors' waveforms match, and at times that fit one source.
	coherent bool
	// oneSound says that they match beyond chance. A rumble has so few waves in a snippet that any two may.
	oneSound bool
	// rival is another position that fits as well.
	rival *geom.Vec
	// wall is the face of the region whose echo helped to place it, if any did.
	wall *wall
	// model is the emission of which this was found as a repeat, or else itself.
	model *emission
}

// hit is one sensor's arrival: a pick, or a finer time that its waveform gave.
type hit struct {
	stack.Pick
	sensor int
}

func (e *emission) hit(sensor int) (hit, bool) {
	i, ok := slices.BinarySearchFunc(e.hits, sensor, func(h hit, sensor int) int { return h.sensor - sensor })
	if !ok {
		return hit{}, false
	}
	return e.hits[i], true
}

func (f *Finder) listen(set *trace.Set) *search {
	n := len(f.site.Sensors)
	s := &search{Finder: f, problem: f.problem, origin: set.Span().Origin, runs: make([][]trace.Run, n), channels: make([]stack.Channel, n)}
	parallel.For(n, func(sensor int) {
		s.runs[sensor] = set.Runs(sensor)
		s.channels[sensor] = f.picker.Pick(s.runs[sensor], s.origin)
	})
	s.taken = noneTaken(s.channels)
	return s
}

// release ends the search. Its samples must not be read afterwards.
func (s *search) release() {
	for _, channel := range s.channels {
		channel.Release()
	}
}

func noneTaken(channels []stack.Channel) [][]bool {
	taken := make([][]bool, len(channels))
	for sensor, channel := range channels {
		taken[sensor] = make([]bool, len(channel.Picks))
	}
	return taken
}

// InStretch returns a finding for each emission in the first length seconds after the set's origin, in time order.
func (f *Finder) InStretch(set *trace.Set, length float64) []source.Finding {
	s := f.listen(set)
	defer s.release()
	margin := f.slack + gateWidth*f.scales.Tolerance
	if !s.mayHold(-margin, length+margin) {
		return nil
	}
	// An emission outside the stretch is found too, as it may own arrivals or cause echoes inside.
	found := s.withoutEchoes(s.extract(s.onStep(-f.scales.Memory), length+f.scales.Crossing))
	var findings []source.Finding
	for _, e := range found {
		if e.Time >= 0 && e.Time < length && s.whole(e) {
			findings = append(findings, s.finding(e))
		}
	}
	return findings
}

func (s *search) position(sensor int) geom.Vec { return s.site.Sensors[sensor].Position }

func (s *search) due(fix locate.Fix, sensor int) float64 {
	return s.problem.Due(fix, s.position(sensor))
}

func (s *search) arrivals(hits []hit) []locate.Arrival {
	arrivals := make([]locate.Arrival, len(hits))
	for i, h := range hits {
		arrivals[i] = locate.Arrival{Sensor: s.position(h.sensor), Time: h.Time, Spread: h.Spread}
	}
	return arrivals
}

// median returns the middle of the values that of gives for the items, of which there is at least one.
func median[T any](items []T, of func(T) float64) float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = of(item)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
