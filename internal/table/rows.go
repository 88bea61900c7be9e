package table

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/earshot/earshot/internal/sheet"
)

// maxMagnitude is the bound on a frame's samples. It is checked here too, where the row is known.
const maxMagnitude = 1e15

// grid is a file of rows and columns, in some format.
type grid interface {
	header() []string
	// start is called once, before the first row.
	start(layout) error
	// advance moves to the next row, or returns io.EOF.
	advance() error
	// time is in nanoseconds since the Unix epoch.
	time() (t int64, present bool, err error)
	text(column int) (string, error)
	// number is NaN for an empty cell.
	number(column int) (float64, error)
	// place names the file and the row.
	place() string
	notes() []string
}

// sample is one cell of a table.
type sample struct {
	time   int64
	value  float64
	sensor int
}

// samples yields a table's cells, a row or so at a time, in a slice that the next call reuses.
type samples interface {
	next() ([]sample, error)
	place() string
}

// rows reads samples from a wide or a long grid.
type rows struct {
	grid
	layout  layout
	sensors *roster
	row     []sample

	missing      int
	firstMissing string
}

func newRows(g grid, sensors *roster) (*rows, error) {
	l, err := newLayout(g.header(), sensors)
	if err == nil {
		err = g.start(l)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", g.place(), err)
	}
	return &rows{grid: g, layout: l, sensors: sensors}, nil
}

func (r *rows) next() ([]sample, error) {
	if err := r.advance(); err != nil {
		return nil, err
	}
	if err := r.read(); err != nil {
		return nil, fmt.Errorf("%s: %w", r.place(), err)
	}
	return r.row, nil
}

func (r *rows) read() error {
	r.row = r.row[:0]
	t, timed, err := r.time()
	if err != nil {
		return err
	}
	for _, column := range r.layout.values {
		v, err := r.number(column.index)
		if err != nil {
			return fmt.Errorf("column %q: %w", sheet.Short(column.heading), err)
		}
		if math.IsNaN(v) || !timed {
			if r.missing++; r.missing == 1 {
				r.firstMissing = r.place()
			}
			continue
		}
		s := sample{t, sheet.Scale(v, column.scale), column.sensor}
		if math.Abs(s.value) > maxMagnitude {
			return fmt.Errorf("column %q has %v; samples must be numbers within ±%g, or be left empty", sheet.Short(column.heading), v, maxMagnitude)
		}
		if r.layout.sensor >= 0 {
			if s.sensor, err = r.rowSensor(); err != nil {
				return err
			}
		}
		r.row = append(r.row, s)
	}
	return nil
}

func (r *rows) rowSensor() (int, error) {
	name, err := r.text(r.layout.sensor)
	if err != nil {
		return 0, err
	}
	return r.sensors.number(name)
}

// forEach shows visit every sample, and adds the place to its error.
func forEach(from samples, visit func(sample) error) error {
	for {
		row, err := from.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, s := range row {
			if err := visit(s); err != nil {
				return fmt.Errorf("%s: %w", from.place(), err)
			}
		}
	}
}

// held is a table in memory.
type held struct {
	name string
	rest []sample
}

func (h *held) place() string { return h.name }

func (h *held) next() ([]sample, error) {
	if len(h.rest) == 0 {
		return nil, io.EOF
	}
	n := 1
	for n < len(h.rest) && h.rest[n].time == h.rest[0].time {
		n++
	}
	row := h.rest[:n]
	h.rest = h.rest[n:]
	return row, nil
}
