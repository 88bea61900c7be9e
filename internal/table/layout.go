package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/earshot/earshot/internal/sheet"
)

// Headings, as sheet.Key gives them. Where a table has several of a kind, the first in the list wins.
var (
	timeKeys   = strings.Fields("t time timestamp datetime date/time ts utc timeutc epoch unixtime times elapsed elapsedtime seconds date")
	sensorKeys = strings.Fields("sensor sensorid mic microphone hydrophone geophone station channel ch variable id name")
	valueKeys  = strings.Fields("u value pressure amplitude p sample signal reading")
	// indexKeys head the row numbers that data frames add.
	indexKeys = append(strings.Fields("index unnamed0 indexlevel0 row # n no k sample samples"), "")
)

const shapes = "a table of samples has the columns t,<id>,<id>,… or sensor,t,u"

// layout says what each column holds.
type layout struct {
	time, date int // date is -1 unless it has a column of its own
	// timeUnit is in seconds, or 0 if the heading gives none.
	timeUnit float64
	// dates says that the heading speaks of dates.
	dates bool
	// sensor is -1 in a wide table.
	sensor int
	values []valueColumn
}

type valueColumn struct {
	index   int
	heading string
	scale   float64
	// sensor is its number in the roster, in a wide table.
	sensor int
}

func keyOf(heading string) string {
	name, _ := sheet.Label(heading)
	return sheet.Key(name)
}

func isHeader(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return slices.Contains(timeKeys, keyOf(cell)) })
}

// find returns the column with the earliest of the wanted headings, or -1.
func find(keys, wanted []string) int {
	for _, key := range wanted {
		if i := slices.Index(keys, key); i >= 0 {
			return i
		}
	}
	return -1
}

func newLayout(header []string, sensors *roster) (layout, error) {
	keys := make([]string, len(header))
	for i, heading := range header {
		keys[i] = keyOf(heading)
	}
	l := layout{time: find(keys, timeKeys), date: -1, sensor: find(keys, sensorKeys)}
	if l.time < 0 {
		return l, fmt.Errorf("there is no column t among %q; %s", sheet.Short(strings.Join(header, ",")), shapes)
	}
	if keys[l.time] == "time" {
		l.date = slices.Index(keys, "date")
	}
	if err := l.readTimeUnit(header[l.time]); err != nil {
		return l, err
	}
	if value := find(keys, valueKeys); l.sensor >= 0 && value >= 0 {
		l.values = []valueColumn{{index: value, heading: header[value], scale: scaleOf(header[value])}}
		return l, checkSingle(keys, header, l.time, l.sensor, value)
	}
	if l.sensor >= 0 && len(header) == 3 && keys[l.sensor] == "sensor" {
		value := 3 - l.sensor - l.time
		l.values = []valueColumn{{index: value, heading: header[value], scale: scaleOf(header[value])}}
		return l, nil
	}
	l.sensor = -1
	return l, l.findSensors(header, keys, sensors)
}

func checkSingle(keys, header []string, columns ...int) error {
	for _, i := range columns {
		if j := slices.Index(keys[i+1:], keys[i]); j >= 0 {
			return fmt.Errorf("columns %q and %q have the same name; remove one", header[i], header[i+1+j])
		}
	}
	return nil
}

func (l *layout) readTimeUnit(heading string) error {
	name, unit := sheet.Label(heading)
	l.dates = strings.Contains(sheet.Key(name), "date")
	// Beside a unit, brackets may hold a zone or a pattern: (UTC), (hh:mm:ss), (s since start).
	words := strings.FieldsFunc(sheet.Fold(unit), func(r rune) bool { return r == ' ' || r == ',' })
	for _, word := range words {
		if size, known := sheet.Seconds(word); known {
			l.timeUnit = size
			return nil
		}
	}
	if len(words) == 0 || strings.Contains(unit, ":") && !strings.Contains(unit, "+") || slices.Contains(strings.Fields("utc gmt z iso iso8601 unix epoch"), words[0]) {
		return nil
	}
	return fmt.Errorf("column %q has the unknown unit %q; give times in s, ms, µs or ns, or as stamps with their zone", heading, unit)
}

func scaleOf(heading string) float64 {
	_, unit := sheet.Label(heading)
	if size, known := sheet.Amplitude(unit); known {
		return size
	}
	return 1
}

func (l *layout) findSensors(header, keys []string, sensors *roster) error {
	taken := map[int]string{}
	for i, heading := range header {
		if i == l.time || i == l.date {
			continue
		}
		column := valueColumn{index: i, heading: heading, scale: 1}
		name, unit := sheet.Label(heading)
		switch {
		case sensors.knows(heading):
			name = heading
		case !sensors.knows(name) && slices.Contains(indexKeys, keys[i]) && (heading != "" || i == 0):
			continue
		case heading == "":
			return fmt.Errorf("column %d has no heading; give it its sensor's id, or remove it", i+1)
		case strings.HasPrefix(sheet.Fold(unit), "db"):
			return fmt.Errorf("column %q holds levels in dB; give the samples of the waveform", heading)
		default:
			column.scale = scaleOf(heading)
		}
		var err error
		if column.sensor, err = sensors.number(name); err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
		if other, twice := taken[column.sensor]; twice {
			return fmt.Errorf("columns %q and %q are both sensor %q; remove one", other, heading, sensors.ids[column.sensor])
		}
		taken[column.sensor] = heading
		l.values = append(l.values, column)
	}
	if len(l.values) == 0 {
		return errors.New("there is no column of samples; " + shapes)
	}
	return nil
}

// Match returns the id of the sensor that a name stands for, or an error that says why there is none.
type Match func(name string) (id string, err error)

// maxSensors stops a column of numbers from being taken for names.
const maxSensors = 1 << 16

// roster numbers the sensors of a table in their order of appearance.
type roster struct {
	match  Match // nil takes every name as it is
	ids    []string
	byName map[string]int
	byID   map[string]int
}

func newRoster(match Match) *roster {
	return &roster{match: match, byName: map[string]int{}, byID: map[string]int{}}
}

func (r *roster) knows(name string) bool {
	if r.match == nil {
		return false
	}
	_, err := r.match(name)
	return err == nil
}

func (r *roster) number(name string) (int, error) {
	if n, seen := r.byName[name]; seen {
		return n, nil
	}
	match := r.match
	if match == nil {
		match = sheet.Name
	}
	id, err := match(name)
	switch {
	case name == "":
		return 0, errors.New("the row names no sensor; fill that in, or remove the row")
	case err != nil:
		return 0, err
	case len(r.byName) >= maxSensors:
		return 0, fmt.Errorf("the table names more than %d sensors; check which column is headed sensor", maxSensors)
	}
	n, seen := r.byID[id]
	if !seen {
		n, id = len(r.ids), strings.Clone(id)
		r.ids, r.byID[id] = append(r.ids, id), n
	}
	r.byName[strings.Clone(name)] = n
	return n, nil
}
