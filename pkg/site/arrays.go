package site

import (
	"fmt"
	"math"
)

// sphere is the paper's array: rings of equal latitude, from the north pole down.
type sphere struct {
	Radius  float64    `yaml:"radius"`
	Rings   int        `yaml:"rings"`
	PerRing int        `yaml:"per_ring"`
	Center  [3]float64 `yaml:"center"`
}

func (s sphere) sensors() ([]Sensor, error) {
	switch {
	case !positive(s.Radius):
		return nil, invalid("sensors.sphere.radius", "must be above 0")
	case s.Rings < 1 || s.PerRing < 1:
		return nil, invalid("sensors.sphere", "needs rings and per_ring of 1 or more")
	case float64(s.Rings)*float64(s.PerRing) > maxSensors:
		return nil, tooManySensors(float64(s.Rings) * float64(s.PerRing))
	}
	polarStep, azimuthStep := math.Pi/float64(s.Rings), 2*math.Pi/float64(s.PerRing)
	var sensors []Sensor
	for i := range s.Rings {
		sin, cos := math.Sincos((float64(i) + 0.5) * polarStep)
		ringCenter := [3]float64{s.Center[0], s.Center[1], s.Center[2] + s.Radius*cos}
		area := s.Radius * s.Radius * sin * polarStep * azimuthStep
		sensors = appendCircle(sensors, ringCenter, s.Radius*sin, s.PerRing, area)
	}
	return sensors, nil
}

// ring is a horizontal circle of sensors.
type ring struct {
	Radius float64    `yaml:"radius"`
	Count  int        `yaml:"count"`
	Center [3]float64 `yaml:"center"`
}

func (r ring) sensors() ([]Sensor, error) {
	switch {
	case !positive(r.Radius):
		return nil, invalid("sensors.ring.radius", "must be above 0")
	case r.Count < 1:
		return nil, invalid("sensors.ring", "needs a count of 1 or more")
	case r.Count > maxSensors:
		return nil, tooManySensors(float64(r.Count))
	}
	return appendCircle(nil, r.Center, r.Radius, r.Count, 2*math.Pi*r.Radius/float64(r.Count)), nil
}

// appendCircle adds sensors anticlockwise from the x axis, and numbers them on: s1, s2, ….
func appendCircle(sensors []Sensor, center [3]float64, radius float64, count int, weight float64) []Sensor {
	for j := range count {
		sin, cos := math.Sincos(2 * math.Pi * float64(j) / float64(count))
		sensors = append(sensors, Sensor{
			ID:       fmt.Sprintf("s%d", len(sensors)+1),
			Position: [3]float64{center[0] + radius*cos, center[1] + radius*sin, center[2]},
			Weight:   weight,
		})
	}
	return sensors
}
