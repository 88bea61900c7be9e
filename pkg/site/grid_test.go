package site_test

import (
	"fmt"
	"testing"

	"github.com/earshot/earshot/pkg/site"
)

func TestRegionGrid(t *testing.T) {
	for _, c := range []struct {
		region site.Region
		want   [3]int
	}{
		{site.Region{Max: [3]float64{5, 6, 2.4}, Step: 0.02}, [3]int{251, 301, 121}},
		{site.Region{Max: [3]float64{0.3, 1.05, 0}, Step: 0.1}, [3]int{4, 11, 1}},
		{site.Region{Min: [3]float64{-2, -2, 1}, Max: [3]float64{2, 2, 1}, Points: [3]int{45, 9, 45}}, [3]int{45, 9, 1}},
	} {
		grid, _ := c.region.Grid()
		if grid.Points != c.want {
			t.Errorf("%+v has %v points, want %v", c.region, grid.Points, c.want)
		}
		for index := 0; index < grid.Len(); index += 7 {
			if back := grid.Index(grid.Cell(index)); back != index {
				t.Fatalf("%+v: index %d comes back as %d", c.region, index, back)
			}
		}
	}
	if _, set := (site.Region{Max: [3]float64{1, 1, 1}}).Grid(); set {
		t.Error("a region with no step and no points has a grid")
	}
}

func ExampleParse() {
	s, err := site.Parse("site.yaml", []byte(`
name: yard
sound_speed: 343
sensors: {ring: {radius: 10, count: 8}}
region: {min: [-5, -5, 1], max: [5, 5, 1], step: 0.5}
`))
	if err != nil {
		panic(err)
	}
	grid, _ := s.Region.Grid()
	fmt.Println(len(s.Sensors), "sensors;", grid.Points, "points, the last at", grid.Position(grid.Len()-1))
	// Output: 8 sensors; [21 21 1] points, the last at [5 5 1]
}
