// Package detect finds the sources in an accumulated window. It does no I/O and reads no clock.
package detect

import (
	"fmt"

	"github.com/earshot/earshot/internal/paper"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/site"
)

// Detector finds sources by a site's method. It can be used for window after
// window, in any order, but not for two at once.
type Detector struct {
	site   *site.Site
	stream streamState
}

// New returns a detector. The site must come from site.Load, or have passed Validate.
func New(s *site.Site) *Detector { return &Detector{site: s} }

// Detect returns what the accumulator's samples hold. A window that has samples
// gives one detection, even with no source in it. A stretch of a stream gives
// one for each emission that it owns, in time order.
func (d *Detector) Detect(a *accum.Accumulator) []Detection {
	set := trace.Of(a)
	heard := false
	for sensor := range d.site.Sensors {
		heard = heard || set.Heard(sensor)
	}
	id := fmt.Sprintf("%s-%d", d.site.Name, a.Start().UnixNano())
	switch {
	case !heard:
		return nil
	case d.site.Detect.Method == site.Paper:
		return []Detection{d.report(id, a, paper.Find(d.site, a.Grid(), a.Field(), set.AllRuns()))}
	case d.site.Window != nil:
		return []Detection{d.report(id, a, d.findInWindow(a))}
	}
	var detections []Detection
	for i, emission := range d.findInStretch(a) {
		if detection := d.report(fmt.Sprintf("%s-%d", id, i+1), a, emission); len(detection.Points) > 0 {
			detections = append(detections, detection)
		}
	}
	return detections
}
