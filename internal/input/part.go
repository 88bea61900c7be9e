package input

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/earshot/earshot/internal/recording"
	"github.com/earshot/earshot/pkg/frames"
)

// part is one file, once it has been looked over.
type part struct {
	file
	format   string
	channels []channel
	// begins is the time of the earliest sample or shot, or never.
	begins   time.Time
	samples  int64
	hasShots bool
	notes    []string
	// numbered says that the channels are in the order of the sensor table, and have no names of their own.
	numbered bool
	// clock says how well an audio file knows its start.
	clock clock
	// origin is the checkpoint from which a recording goes on.
	origin recording.Checkpoint

	// read starts a pass over the file.
	read func() (stream, error)
}

// channel is one sensor's share of a file.
type channel struct {
	sensor      string
	rate        float64
	first, last time.Time
}

func scan(files []file, sensors *roster) ([]*part, error) {
	scanners := map[kind]func(*part, *roster) error{audioKind: scanAudio, tableKind: scanTable, recordingKind: scanRecording}
	if err := checkKinds(files); err != nil {
		return nil, err
	}
	parts := make([]*part, len(files))
	for i, f := range files {
		parts[i] = &part{file: f, begins: never}
		if err := scanners[f.kind](parts[i], sensors); err != nil {
			return nil, err
		}
		for _, c := range parts[i].channels {
			parts[i].begins = earlier(parts[i].begins, c.first)
		}
	}
	return parts, nil
}

func checkKinds(files []file) error {
	for _, f := range files {
		if f.size == 0 && (len(files) == 1 || !strings.EqualFold(filepath.Ext(f.name), ".arrow")) {
			return fmt.Errorf("%s is empty; record or copy it again", f.name)
		}
	}
	for _, f := range files {
		if f.kind != files[0].kind {
			return fmt.Errorf("%s is %s, but %s is not; give files of one kind, and name the sensor table in the site file only",
				files[0].name, files[0].kind, f.name)
		}
	}
	return nil
}

func combine(parts []*part) (stream, error) {
	if parts[0].kind == recordingKind {
		return newChain(parts)
	}
	if err := checkClocks(parts); err != nil {
		return nil, err
	}
	if err := checkOverlaps(parts); err != nil {
		return nil, err
	}
	m := &merge{}
	for _, p := range parts {
		m.insert(&lazy{part: p})
	}
	return m, nil
}

// checkOverlaps refuses two files that have one sensor at one time.
func checkOverlaps(parts []*part) error {
	type claim struct {
		part *part
		last time.Time
	}
	type span struct {
		channel
		part *part
	}
	var spans []span
	for _, p := range parts {
		for _, c := range p.channels {
			spans = append(spans, span{c, p})
		}
	}
	slices.SortStableFunc(spans, func(a, b span) int { return a.first.Compare(b.first) })
	claims := map[string]claim{}
	for _, s := range spans {
		if other, taken := claims[s.sensor]; taken && !s.first.After(other.last) {
			cure := "give one at a time"
			if s.part.kind == audioKind && s.part.clock == noClock {
				cure = "audio with no clock starts at the Unix epoch, so give one file at a time, or join them into one"
			}
			return fmt.Errorf("%s and %s both have sensor %q at %s; %s", other.part.name, s.part.name, s.sensor, s.first.Format(time.RFC3339Nano), cure)
		}
		claims[s.sensor] = claim{s.part, s.last}
	}
	return nil
}

// lazy keeps a file open only while it is being read.
type lazy struct {
	part   *part
	stream stream
}

func (l *lazy) next() (_ frames.Record, err error) {
	if l.stream == nil {
		if l.stream, err = l.part.read(); err != nil {
			return frames.Record{}, err
		}
	}
	return l.stream.next()
}

func (l *lazy) settled() time.Time {
	if l.stream == nil {
		return l.part.begins
	}
	return l.stream.settled()
}

func (l *lazy) close() error {
	open := l.stream
	if l.stream = nil; open == nil {
		return nil
	}
	return open.close()
}

// merge reads from whichever file is furthest behind.
type merge struct {
	queue []*lazy // that file is the last
}

func (m *merge) insert(l *lazy) {
	at := l.settled()
	i, _ := slices.BinarySearchFunc(m.queue, at, func(other *lazy, at time.Time) int { return at.Compare(other.settled()) })
	m.queue = slices.Insert(m.queue, i, l)
}

func (m *merge) next() (frames.Record, error) {
	for len(m.queue) > 0 {
		l := m.queue[len(m.queue)-1]
		record, err := l.next()
		if err != nil && !errors.Is(err, io.EOF) {
			return frames.Record{}, err
		}
		m.queue = m.queue[:len(m.queue)-1]
		if err == nil {
			m.insert(l)
			return record, nil
		}
		if err := l.close(); err != nil {
			return frames.Record{}, err
		}
	}
	return frames.Record{}, io.EOF
}

func (m *merge) settled() time.Time {
	if len(m.queue) == 0 {
		return never
	}
	return m.queue[len(m.queue)-1].settled()
}

func (m *merge) close() (err error) {
	for _, l := range m.queue {
		err = errors.Join(err, l.close())
	}
	return err
}
