// Package beam is the delay-and-sum engine: it sums, for every grid point, what
// each sensor holds at that point's distance.
package beam

import (
	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/parallel"
	"github.com/earshot/earshot/pkg/site"
)

// Profile is a piecewise cubic function of the distance from a sensor. At the
// distance First + (j+f)·Step, with f in [0, 1), its value is Σ Coef[d][j]·fᵈ.
// It must cover the distance to every grid point.
type Profile struct {
	Position    geom.Vec
	First, Step float64
	Coef        [4][]float32
}

// At returns the profile's value at distance r.
func (p *Profile) At(r float64) float64 {
	x := (r - p.First) / p.Step
	j := min(max(int(x), 0), len(p.Coef[0])-1)
	f := x - float64(j)
	return float64(p.Coef[0][j]) + f*(float64(p.Coef[1][j])+f*(float64(p.Coef[2][j])+f*float64(p.Coef[3][j])))
}

// Project adds Σ profile(|sensor − z|) to dst for every point z of the grid.
func Project(dst []float32, grid site.Grid, profiles []Profile) {
	parallel.For(grid.Len()/grid.Points[0], func(row int) {
		for i := row * grid.Points[0]; i < (row+1)*grid.Points[0]; i++ {
			z, sum := grid.Position(i), 0.0
			for s := range profiles {
				sum += profiles[s].At(geom.Distance(z, profiles[s].Position))
			}
			dst[i] += float32(sum)
		}
	})
}
