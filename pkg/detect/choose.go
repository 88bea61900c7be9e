package detect

import (
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
)

func (d *Detector) findInWindow(a *accum.Accumulator) source.Finding {
	return d.fitWaveforms(a, trace.Of(a).AllRuns())
}

type streamState struct{}

func (d *Detector) findInStretch(*accum.Accumulator) []source.Finding { return nil }
