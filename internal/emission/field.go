package emission

import (
	"github.com/earshot/earshot/internal/beam"
	"github.com/earshot/earshot/internal/trace"
)

// Field returns, for each point of the scan's grid, its highest stack over the
// first length seconds of emission times. Times at which too few sensors heard anything count as zero.
func (f *Finder) Field(set *trace.Set, length float64) []float32 {
	s, field := f.listen(set), make([]float32, f.grid.Len())
	defer s.release()
	s.promising(0, s.steps(0, length), func(first, end int) {
		part := make([]float32, len(field))
		beam.Highest(part, f.grid, s.traces(float64(first)/f.rate, end-first), f.site.SoundSpeed/f.rate, end-first)
		for i, v := range part {
			field[i] = max(field[i], v)
		}
	})
	return field
}
