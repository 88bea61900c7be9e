package input

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/earshot/earshot/internal/recording"
	"github.com/earshot/earshot/pkg/frames"
)

// A recording is in order of arrival, so what is settled depends on all that
// follows. The first pass keeps the earliest time of each chunk of records,
// and the second reads a chunk ahead.
const (
	chunkRecords = 4096
	chunkSamples = 1 << 17
)

// readChunk returns some records, or none and the reason.
func readChunk(reader *frames.Reader) ([]frames.Record, error) {
	var chunk []frames.Record
	for samples := 0; len(chunk) < chunkRecords && samples < chunkSamples; {
		record, err := reader.Next()
		if err != nil && len(chunk) == 0 {
			return nil, err
		}
		if err != nil {
			break // The reader gives it again.
		}
		chunk = append(chunk, record)
		samples += record.Frame.Len() * len(record.Frame.Channels)
	}
	return chunk, nil
}

// earliest returns the time of a record's first sample or its shot.
func earliest(r frames.Record) time.Time {
	switch r.Kind {
	case frames.Samples:
		return r.Frame.Start
	case frames.Shot:
		return r.Time
	default:
		return never
	}
}

// settleBackwards turns each time into the earliest from there on.
func settleBackwards(times []time.Time) {
	for i := len(times) - 2; i >= 0; i-- {
		times[i] = earlier(times[i], times[i+1])
	}
}

func scanRecording(p *part, sensors *roster) error {
	content, closer, err := p.open()
	if err != nil {
		return err
	}
	defer closer.Close()
	p.format, p.origin = "recording", originOf(io.NewSectionReader(content, 0, p.size))
	survey := recordingSurvey{part: p, sensors: sensors, places: map[string]int{}}
	if err := survey.read(frames.NewReader(content)); err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	floors := append(survey.floors, never)
	settleBackwards(floors)
	p.begins = floors[0]
	p.read = func() (stream, error) {
		content, closer, err := p.open()
		if err != nil {
			return nil, err
		}
		return &recordingStream{part: p, reader: frames.NewReader(content), file: closer, later: floors}, nil
	}
	return nil
}

// originOf leaves errors to the pass that reads the records.
func originOf(r io.Reader) recording.Checkpoint {
	batches, err := recording.Open(r)
	if err != nil {
		return recording.Checkpoint{}
	}
	return recording.Checkpoint{Site: batches.Site, Stream: batches.Stream, Sequence: batches.After}
}

type recordingSurvey struct {
	part    *part
	sensors *roster
	places  map[string]int // in part.channels
	floors  []time.Time
	records int
}

func (s *recordingSurvey) read(reader *frames.Reader) error {
	for {
		chunk, err := readChunk(reader)
		switch {
		case errors.Is(err, frames.ErrCutOff):
			s.part.notes = append(s.part.notes, fmt.Sprintf("%s: the recording is cut off, or still being written; it was read up to its last whole batch (%d records)", s.part.name, s.records))
			return nil
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		floor := never
		for _, record := range chunk {
			if err := s.add(record); err != nil {
				return err
			}
			floor = earlier(floor, earliest(record))
		}
		s.floors = append(s.floors, floor)
	}
}

func (s *recordingSurvey) add(record frames.Record) error {
	p, frame := s.part, record.Frame
	s.records++
	if p.hasShots = p.hasShots || record.Kind == frames.Shot; record.Kind != frames.Samples {
		return nil
	}
	last := frame.Time(frame.Len() - 1)
	for _, run := range frame.Channels {
		i, seen := s.places[run.Sensor]
		if !seen {
			if s.sensors != nil && !s.sensors.exact[run.Sensor] {
				return s.sensors.unknown(run.Sensor)
			}
			id := strings.Clone(run.Sensor) // A copy lets the batch go.
			i, s.places[id] = len(p.channels), len(p.channels)
			p.channels = append(p.channels, channel{sensor: id, first: frame.Start, last: last})
		}
		c := &p.channels[i]
		if c.rate, c.first = max(c.rate, frame.Rate), earlier(c.first, frame.Start); last.After(c.last) {
			c.last = last
		}
		p.samples += int64(len(run.Samples))
	}
	return nil
}

type recordingStream struct {
	part   *part
	reader *frames.Reader
	file   io.Closer
	chunk  []frames.Record
	// floors has the earliest time from each record of the chunk on, and later that from each unread chunk on.
	floors, later []time.Time
}

func (r *recordingStream) next() (frames.Record, error) {
	if len(r.chunk) == 0 {
		if err := r.load(); err != nil {
			return frames.Record{}, err
		}
	}
	record := r.chunk[0]
	r.chunk, r.floors = r.chunk[1:], r.floors[1:]
	return record, nil
}

func (r *recordingStream) load() (err error) {
	if len(r.later) == 1 {
		return io.EOF
	}
	if r.chunk, err = readChunk(r.reader); errors.Is(err, io.EOF) || errors.Is(err, frames.ErrCutOff) {
		return errChanged(r.part)
	} else if err != nil {
		return fmt.Errorf("%s: %w", r.part.name, err)
	}
	r.later, r.floors = r.later[1:], make([]time.Time, 0, len(r.chunk)+1)
	for _, record := range r.chunk {
		r.floors = append(r.floors, earliest(record))
	}
	r.floors = append(r.floors, r.later[0])
	settleBackwards(r.floors)
	return nil
}

func (r *recordingStream) settled() time.Time {
	if len(r.floors) == 0 {
		return r.later[0]
	}
	return r.floors[0]
}

func (r *recordingStream) close() error { return r.file.Close() }

// chain reads recordings one after another.
type chain struct {
	files []*lazy
	// later has the earliest time after each file.
	later []time.Time
}

// newChain puts the files of one stream in the order in which they were written, and all others in the order of time.
func newChain(parts []*part) (stream, error) {
	var named *part
	begins := map[string]time.Time{}
	for _, p := range parts {
		if p.origin.Site != "" {
			if named = cmp.Or(named, p); named.origin.Site != p.origin.Site {
				return nil, fmt.Errorf("%s is a recording of the site %q, but %s is of %q; give those of one site", named.name, named.origin.Site, p.name, p.origin.Site)
			}
		}
		if at, seen := begins[p.origin.Stream]; !seen || p.begins.Before(at) {
			begins[p.origin.Stream] = p.begins
		}
	}
	slices.SortStableFunc(parts, func(a, b *part) int {
		return cmp.Or(begins[a.origin.Stream].Compare(begins[b.origin.Stream]), cmp.Compare(a.origin.Stream, b.origin.Stream),
			cmp.Compare(a.origin.Sequence, b.origin.Sequence), a.begins.Compare(b.begins))
	})
	c := &chain{}
	for _, p := range parts {
		c.files, c.later = append(c.files, &lazy{part: p}), append(c.later, p.begins)
	}
	c.later = append(c.later[1:], never)
	settleBackwards(c.later)
	return c, nil
}

func (c *chain) next() (frames.Record, error) {
	for len(c.files) > 0 {
		record, err := c.files[0].next()
		if !errors.Is(err, io.EOF) {
			return record, err
		}
		if err := c.files[0].close(); err != nil {
			return frames.Record{}, err
		}
		c.files, c.later = c.files[1:], c.later[1:]
	}
	return frames.Record{}, io.EOF
}

func (c *chain) settled() time.Time {
	if len(c.files) == 0 {
		return never
	}
	return earlier(c.files[0].settled(), c.later[0])
}

func (c *chain) close() error {
	if len(c.files) == 0 {
		return nil
	}
	return c.files[0].close()
}
