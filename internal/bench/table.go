package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
)

// target is what a figure should be on two cores. The zero value asks nothing.
type target struct {
	words string
	limit float64
	holds func(figure float64) bool
}

func atLeast(limit float64) target {
	return target{"at least", limit, func(figure float64) bool { return figure >= limit }}
}

func atMost(limit float64) target {
	return target{"at most", limit, func(figure float64) bool { return figure <= limit }}
}

// table prints Markdown, a row as soon as it is measured.
type table struct {
	out    io.Writer
	missed int
}

func (t *table) begin(machine string) {
	fmt.Fprintf(t.out, "%s\n\n| Measure | Figure | Target |\n| --- | --- | --- |\n", machine)
}

// add prints a row. A figure of NaN is one that this system cannot measure.
func (t *table) add(measure string, figure float64, unit string, goal target) {
	shown, wanted := threeDigits(figure)+" "+unit, ""
	if goal.holds != nil {
		wanted = fmt.Sprintf("%s %g", goal.words, goal.limit)
	}
	if math.IsNaN(figure) {
		shown = "not measured"
	} else if goal.holds != nil && !goal.holds(figure) {
		wanted += ": **missed**"
		t.missed++
	}
	fmt.Fprintf(t.out, "| %s | %s | %s |\n", measure, shown, wanted)
}

func (t *table) verdict() error {
	if t.missed > 0 {
		return fmt.Errorf("targets missed: %d; they are for two idle cores with AVX-512", t.missed)
	}
	return nil
}

func threeDigits(x float64) string {
	decimals := 0
	for limit := 100.0; x < limit && decimals < 2; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}
