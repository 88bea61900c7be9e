package locate

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/earshot/earshot/internal/geom"
)

// Mirror tries the other side of the plane or line in which the sensors most nearly lie.
// It returns the better fix, and the other's position if that is elsewhere and fits about as well.
func (p Problem) Mirror(arrivals []Arrival, fix Fix) (best Fix, rival *geom.Vec) {
	const asWell, clearly = 4, 1e-3 // differences in χ²
	image, ok := p.reflect(arrivals, fix.Position)
	if !ok {
		return fix, nil
	}
	f := p.newFit(arrivals)
	other := f.descend(Fix{p.inside(image), fix.Time, 4 * fix.Scatter})
	other.Scatter = fix.Scatter
	other = f.descend(other)
	worse := f.cost(other) - f.cost(fix)
	if worse < -clearly {
		fix, other = p.Solve(arrivals, other), fix
	}
	apart := geom.Distance(fix.Position, other.Position) > max(2*geom.Norm(p.Sigma(arrivals, fix)), p.Tolerance*p.Speed)
	if apart && math.Abs(worse) < asWell {
		return fix, &other.Position
	}
	return fix, nil
}

// reflect mirrors a position in the direction, among those of the region, in which the sensors spread least.
func (p Problem) reflect(arrivals []Arrival, position geom.Vec) (geom.Vec, bool) {
	var axes []int
	for axis := range 3 {
		if p.Max[axis] > p.Min[axis] {
			axes = append(axes, axis)
		}
	}
	if len(axes) == 0 || len(arrivals) < 2 {
		return position, false
	}
	offsets := mat.NewDense(len(arrivals), len(axes), nil)
	for i, a := range arrivals {
		for j, axis := range axes {
			offsets.Set(i, j, a.Sensor[axis]-position[axis])
		}
	}
	var spread mat.SymDense
	stat.CovarianceMatrix(&spread, offsets, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(&spread, true) {
		return position, false
	}
	var directions mat.Dense
	eigen.VectorsTo(&directions)
	var heights mat.VecDense
	heights.MulVec(offsets, directions.ColView(0))
	for j, axis := range axes {
		position[axis] += 2 * stat.Mean(heights.RawVector().Data, nil) * directions.At(j, 0)
	}
	return position, true
}
