package emission

import (
	"github.com/tphakala/simd/f32"

	"github.com/earshot/earshot/internal/beam"
	"github.com/earshot/earshot/internal/parallel"
	"github.com/earshot/earshot/internal/trace"
)

// Field sets each point of the scan's grid to its highest stack over the first
// length seconds of emission times. Times at which too few sensors heard anything count as zero.
func (f *Finder) Field(field []float32, set *trace.Set, length float64) {
	clear(field)
	s, stride, row := f.listen(set), f.site.SoundSpeed/f.rate, f.grid.Points[0]
	s.promising(0, s.steps(0, length), func(first, end int) {
		traces := s.traces(float64(first)/f.rate, end-first)
		parallel.For(len(field)/row, func(line int) {
			sums := make([]float32, end-first)
			for i := line * row; i < (line+1)*row; i++ {
				clear(sums)
				point := f.grid.Position(i)
				for _, t := range traces {
					f32.Add(sums, sums, t.Values[beam.Delay(point, t.Position, stride):])
				}
				field[i] = max(field[i], f32.Max(sums))
			}
		})
	})
}
