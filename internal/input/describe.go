package input

import (
	"slices"
	"time"
)

// Description is what some files hold, as far as that can be told with no site.
type Description struct {
	// Format is "WAV", "FLAC", "CSV", "Arrow table" or "recording".
	Format string
	// Channels is the number of sensors.
	Channels int
	// Sensors has their ids. It is nil for multichannel audio, whose channels have no names.
	Sensors []string
	// Rate is the highest sample rate, in hertz.
	Rate  float64
	Start time.Time
	// Duration runs from the first sample to the last.
	Duration time.Duration
	HasShots bool
	Notes    []string
}

// Describe looks files over as Open does.
func Describe(paths []string) (Description, error) {
	source, err := open(nil, paths)
	if err != nil {
		return Description{}, err
	}
	d := Description{Format: source.parts[0].format, Start: source.First(), HasShots: source.HasShots(), Notes: source.Notes()}
	seen := map[string]bool{}
	for _, p := range source.parts {
		for _, c := range p.channels {
			d.Rate, d.Duration = max(d.Rate, c.rate), max(d.Duration, c.last.Sub(d.Start))
			if !seen[c.sensor] {
				seen[c.sensor] = true
				d.Sensors = append(d.Sensors, c.sensor)
			}
		}
	}
	if d.Channels = len(d.Sensors); slices.ContainsFunc(source.parts, func(p *part) bool { return p.numbered }) {
		d.Sensors = nil
	}
	return d, source.Close()
}
