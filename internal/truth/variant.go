package truth

import (
	"slices"

	"github.com/earshot/earshot/internal/sim"
	"github.com/earshot/earshot/pkg/site"
)

// Variant is one of the conditions under which the paper runs each of its scenes.
type Variant struct {
	Name     string
	Noise    sim.Noise
	LeftHalf bool
}

// Variants are the paper's three. Its tables are for the first.
var Variants = []Variant{
	{Name: "5 % noise", Noise: sim.Noise{Relative: 0.05}},
	{Name: "10 % noise", Noise: sim.Noise{Relative: 0.10}},
	{Name: "left half", Noise: sim.Noise{Relative: 0.05}, LeftHalf: true},
}

// Site returns the paper's site with the variant's sensors.
func (v Variant) Site() *site.Site {
	s := sim.PaperSite()
	s.Sensors = slices.DeleteFunc(s.Sensors, func(sensor site.Sensor) bool { return v.LeftHalf && sensor.Position[0] >= -1e-9 })
	return s
}
