package refine

import (
	"slices"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/junction"
	"github.com/earshot/earshot/internal/spline"
	"github.com/earshot/earshot/internal/wavefit"
)

// welds proposes one curve in place of two that meet end to end, or of one with a point at its tip.
// Such a break stands in for a bend that the spans could not follow, so the new curve gets fine ones.
func (v view) welds() []proposal {
	var proposals []proposal
	weld := func(at geom.Vec, path spline.Path, closed bool, gone ...int) {
		proposals = append(proposals, proposal{"weld", at, len(gone), func() []wavefit.Source {
			return append(except(v.sources, gone...), v.data.Curve(path, closed, v.lengths(fineSpan)))
		}})
	}
	ends := v.ends()
	for i, a := range ends {
		tip, short := last(a.path), a.path[:len(a.path)-1]
		for _, b := range ends[:i] {
			turn := junction.Angle(a.path.Heading(1), geom.Scale(-1, b.path.Heading(1)))
			switch {
			case geom.Distance(tip.Position, last(b.path).Position) > v.lengths(onCurve) || turn > 1.5*kink:
			case a.source == b.source:
				weld(tip.Position, looped(short).path, true, a.source)
			default:
				weld(tip.Position, slices.Concat(short, b.path.Reversed()[1:]), false, a.source, b.source)
			}
		}
		if longer, points := v.stretched(a.path, onCurve); len(points) > 0 {
			weld(tip.Position, longer, false, append(points, a.source)...)
		}
	}
	return proposals
}

// stretched returns a path that goes on by as much as the points within so many wavelengths of its last vertex are worth, and those points.
func (v view) stretched(path spline.Path, reach float64) (longer spline.Path, points []int) {
	tip, level := last(path), typical(path)
	for _, source := range v.pointsNear(spline.Path{tip}, reach) {
		if worth := v.sources[source].Nodes[0].Intensity / level; worth > 0 {
			tip.Position = geom.Add(tip.Position, geom.Scale(min(worth, v.lengths(beadSpacing)), path.Heading(stub)))
			points = append(points, source)
		}
	}
	if len(points) == 0 {
		return path, nil
	}
	return append(slices.Clip(path), tip), points
}
