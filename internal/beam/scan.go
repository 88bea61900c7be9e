package beam

import (
	"math"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/pkg/site"
)

// Trace is one sensor's feature at the working rate. A sound emitted r metres
// away at time step t shows in Values[t + round(r/stride) + Lead], where stride
// is the distance that sound covers in one step. Values must reach that far
// for every grid point and every time step of the scan.
type Trace struct {
	Position geom.Vec
	Lead     int
	Values   []float32
}

// Scan stacks the traces for every grid point and every emission time step
// t < len(best). It sets best[t] to the highest stack, and where[t] to the
// index of the first grid point that reaches it.
func Scan(best []float32, where []int32, grid site.Grid, traces []Trace, stride float64) {
	stack := make([]float32, len(best))
	for i := range grid.Len() {
		clear(stack)
		z := grid.Position(i)
		for _, trace := range traces {
			shift := int(math.Round(geom.Distance(z, trace.Position)/stride)) + trace.Lead
			for t, v := range trace.Values[shift : shift+len(stack)] {
				stack[t] += v
			}
		}
		for t, v := range stack {
			if i == 0 || v > best[t] {
				best[t], where[t] = v, int32(i)
			}
		}
	}
}
