// Package sim makes the samples that a site's sensors would record from a scene.
// It shares nothing with the detector but the pulse.
package sim

import (
	"fmt"
	"os"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/yamlfile"
)

const formatVersion = 1

// Scene is the truth: the sources, and how the sensors sample them.
type Scene struct {
	// Rate is the sample rate in hertz.
	Rate   float64
	Points []Point
	Curves []Curve
	Noise  Noise
}

// Point is a point source.
type Point struct {
	Position  geom.Vec
	Intensity float64
}

// Curve is a source along a path. At gives the position and τ for a parameter from From to To.
type Curve struct {
	At       func(s float64) (position geom.Vec, intensity float64)
	From, To float64
}

// Noise is what spoils the samples.
type Noise struct {
	// Relative is the paper's ε: each sample is multiplied by 1 + εr, with r uniform in [−1, 1].
	Relative float64 `yaml:"relative"`
	// RMS is the level of added white Gaussian noise.
	RMS float64 `yaml:"rms"`
	// SNR sets that level instead, in decibels below the signal's power over all sensors and the whole window.
	SNR *float64 `yaml:"snr_db"`
}

// document is the scene file as typed; schemas/scene.schema.json specifies it.
type document struct {
	Version int     `yaml:"version"`
	Rate    float64 `yaml:"rate"`
	Points  []struct {
		Position  []float64 `yaml:"position"`
		Intensity *float64  `yaml:"intensity"`
	} `yaml:"points"`
	Curves []formulas `yaml:"curves"`
	Noise  Noise      `yaml:"noise"`
}

// LoadScene reads a scene file.
func LoadScene(path string) (*Scene, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the scene file: %w", err)
	}
	return ParseScene(path, data)
}

// ParseScene is LoadScene for a file that is already in memory.
func ParseScene(path string, data []byte) (*Scene, error) {
	var doc document
	file, err := yamlfile.Decode(path, data, &doc)
	switch {
	case err != nil:
		return nil, err
	case file.Has("version") && doc.Version != formatVersion:
		return nil, file.Errorf("version", "is %d, but this Earshot reads version %d", doc.Version, formatVersion)
	case doc.Rate <= 0:
		return nil, file.Errorf("rate", "must be the sensors' sample rate, in hertz")
	case doc.Noise.Relative < 0 || doc.Noise.RMS < 0:
		return nil, file.Errorf("noise", "cannot be negative")
	case doc.Noise.RMS > 0 && doc.Noise.SNR != nil:
		return nil, file.Errorf("noise", "has both rms and snr_db; keep one")
	}
	scene := &Scene{Rate: doc.Rate, Noise: doc.Noise}
	for i, p := range doc.Points {
		if len(p.Position) != 3 {
			return nil, file.Errorf(fmt.Sprintf("points.%d.position", i), "must be three numbers, [x, y, z]")
		}
		point := Point{Position: geom.Vec(p.Position), Intensity: 1}
		if p.Intensity != nil {
			point.Intensity = *p.Intensity
		}
		scene.Points = append(scene.Points, point)
	}
	for i, c := range doc.Curves {
		curve, err := c.compile(file, fmt.Sprintf("curves.%d", i))
		if err != nil {
			return nil, err
		}
		scene.Curves = append(scene.Curves, curve)
	}
	return scene, nil
}
