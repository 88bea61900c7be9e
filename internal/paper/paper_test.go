package paper

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/earshot/earshot/internal/geom"
	"github.com/earshot/earshot/internal/sim"
	"github.com/earshot/earshot/internal/source"
	"github.com/earshot/earshot/internal/trace"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/site"
)

func findIn(t *testing.T, name string, settings site.Detect) source.Finding {
	t.Helper()
	s, scene := sim.PaperSite(), sim.PaperScene(name)
	s.Detect = settings
	clean, err := scene.Window(s, time.Unix(0, 0))
	if err != nil {
		t.Fatal(err)
	}
	a := accum.New(s, clean.Start)
	if err := a.Add(scene.Noise.Apply(clean, sim.Random(1))); err != nil {
		t.Fatal(err)
	}
	return Find(s, a.Grid(), a.Field(), trace.Of(a).AllRuns())
}

func TestSettingsSteerStep2(t *testing.T) {
	for _, c := range []struct {
		settings site.Detect
		want     int
	}{
		{site.Detect{}, 5},
		{site.Detect{Threshold: 0.6}, 5},
		{site.Detect{Threshold: 2.1}, 0},
		{site.Detect{Threshold: 0.01}, 10},
		{site.Detect{MaxPeaks: 3}, 3},
		{site.Detect{Exclusion: 44}, 1},
	} {
		points := findIn(t, "example1", c.settings).Points
		if len(points) != c.want {
			t.Errorf("%+v gives %d points, want %d", c.settings, len(points), c.want)
		}
		for i := 1; i < len(points); i++ {
			if points[i].Score > points[i-1].Score {
				t.Errorf("%+v: point %d is better than the one before", c.settings, i)
			}
		}
	}
}

func TestCurvesAreToldApartWithNoHelp(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for _, name := range []string{"example3", "example4-1", "example4-2", "example4-3", "example5"} {
		scene, found := sim.PaperScene(name), findIn(t, name, site.Detect{Curves: true})
		if len(found.Curves) != len(scene.Curves) || len(found.Points) != len(scene.Points) {
			t.Errorf("%s: %d curves and %d points", name, len(found.Curves), len(found.Points))
		}
		for i, truth := range scene.Curves {
			vertices := truth.Polyline(200)
			strays := func(p geom.Vec) bool {
				return !slices.ContainsFunc(vertices, func(v sim.Point) bool { return geom.Distance(v.Position, p) < 0.2 })
			}
			if !slices.ContainsFunc(found.Curves, func(c source.Curve) bool { return !slices.ContainsFunc(c.Path, strays) }) {
				t.Errorf("%s: no curve follows true curve %d", name, i+1)
			}
		}
	}
}

func TestFitPolynomialRecoversEachDegree(t *testing.T) {
	for _, want := range [][]float64{{1, -2}, {-1, 0, 1}, {0.5, 1, 0, -1}, {0, 1, -2, 0.5, 1}} {
		truth := &source.Polynomial{Y: want, Z: make([]float64, len(want))}
		var points []geom.Vec
		for i := range 9 {
			points = append(points, pointOn(truth, -1+0.3*float64(i)))
		}
		got := FitPolynomial(points)
		if got == nil || !slices.EqualFunc(got.Y, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("got %+v, want %v", got, want)
		}
	}
}

func TestFitPolynomialNeedsAGraphOverX(t *testing.T) {
	for _, points := range [][]geom.Vec{{{0, 0, 0}, {1, 1, 0}}, {{1, 0, 0}, {1, 1, 0}, {1, 2, 0}, {1, 3, 0}}} {
		if got := FitPolynomial(points); got != nil {
			t.Errorf("%v gave %+v", points, got)
		}
	}
}
