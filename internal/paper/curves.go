package paper

import (
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/pkg/site"
)

func fitCurves(peaks []peak, _ site.Grid, _ int) ([]source.Curve, []peak) { return nil, peaks }
