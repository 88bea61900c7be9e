package layout

import (
	"time"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/pkg/site"
)

func streamTiming(s *site.Site) Timing {
	farthest := 0.0
	for _, sensor := range s.Sensors {
		_, far := geom.Reach(sensor.Position, s.Region.Min, s.Region.Max)
		farthest = max(farthest, far)
	}
	travel := time.Duration(farthest / s.SoundSpeed * float64(time.Second)).Round(time.Millisecond)
	length := max(travel, 200*time.Millisecond)
	return Timing{Length: length, Period: length, Before: length, After: travel}
}

func streamGrid(s *site.Site) site.Grid { return Fit(s.Region, 0, 1<<15) }
