package refine

import (
	"cmp"
	"slices"

	"github.com/earshot/earshot/internal/source"
)

// finding returns the fit in hand as it is published.
func (s *search) finding() source.Finding {
	step := s.seeker.Grid().Step
	found := source.Finding{GridStep: slices.Max(step[:])}
	if len(s.fit.Sources) == 0 {
		return found
	}
	assessment := s.data.Assess(s.fit, s.clutter)
	sigmas, verdicts := assessment.Sigmas(), s.verdicts(assessment)
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(b.score, a.score) })
	for _, v := range verdicts {
		node := s.fit.Sources[v.source].Nodes[0]
		found.Points = append(found.Points, source.Point{
			Position: node.Position, Sigma: &sigmas[v.source], Intensity: new(node.Intensity * s.data.Unit), Score: v.score,
		})
	}
	return found
}
