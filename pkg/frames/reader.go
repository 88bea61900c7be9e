package frames

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/earshot/earshot/internal/arrowfile"
	"github.com/earshot/earshot/internal/recording"
)

// ErrCutOff takes the place of io.EOF at the end of a recording that was never
// closed, as after a crash. Every record before it is sound.
var ErrCutOff = errors.New("the recording is cut off after its last whole batch")

// Reader reads a recording, with one batch in memory at a time.
type Reader struct {
	from    io.Reader
	batches *recording.Batches
	batch   arrow.Record
	row     int
	err     error
}

// NewReader returns a reader of the recording in r. Any error comes from Next.
func NewReader(r io.Reader) *Reader { return &Reader{from: r} }

// Next returns the next record, which is valid and is the caller's to keep. At
// the end it returns io.EOF or ErrCutOff. Damage gives another error.
func (r *Reader) Next() (Record, error) {
	for r.err == nil {
		record, found, err := r.step()
		if found {
			return record, nil
		}
		if r.err = err; errors.Is(err, arrowfile.ErrCutOff) {
			r.err = ErrCutOff
		}
	}
	return Record{}, r.err
}

// step opens the file, or loads a batch, or reads a row.
func (r *Reader) step() (record Record, found bool, err error) {
	defer arrowfile.Recover(&err)
	switch {
	case r.batches == nil:
		r.batches, err = recording.Open(r.from)
	case r.batch == nil || r.row == int(r.batch.NumRows()):
		r.row = 0
		r.batch, err = r.batches.Next()
	default:
		r.row++
		if record, err = readRow(r.batch, r.row-1); err != nil {
			return Record{}, false, arrowfile.Damaged(err)
		}
		found = true
	}
	return record, found, err
}

func readRow(batch arrow.Record, row int) (Record, error) {
	name := batch.Column(recording.Kind).(*array.String).Value(row)
	kind := Kind(slices.Index(kindNames, name))
	if kind < 0 {
		return Record{}, fmt.Errorf("a record has the unknown kind %.20q", name)
	}
	at := time.Unix(0, int64(batch.Column(recording.Time).(*array.Timestamp).Value(row))).UTC()
	if kind != Samples {
		record := Record{Kind: kind, Time: at}
		return record, record.validate()
	}
	channels, err := readChannels(batch.Column(recording.Sensors).(*array.List), batch.Column(recording.Samples).(*array.List), row)
	if err != nil {
		return Record{}, err
	}
	frame := Frame{Start: at, Rate: batch.Column(recording.Rate).(*array.Float64).Value(row), Channels: channels}
	return Record{Frame: frame}, frame.Validate()
}

// readChannels shares the samples with the batch, whose memory is never reused.
func readChannels(sensors, runs *array.List, row int) ([]Channel, error) {
	ids, run := sensors.ListValues().(*array.String), runs.ListValues().(*array.List)
	samples := run.ListValues().(*array.Float64)
	firstID, endID := sensors.ValueOffsets(row)
	firstRun, endRun := runs.ValueOffsets(row)
	if firstID < 0 || endID < firstID || endID > int64(ids.Len()) || endRun-firstRun != endID-firstID || endRun > int64(run.Len()) {
		return nil, errors.New("a frame's sensors do not match its samples")
	}
	if samples.NullN() > 0 {
		return nil, errors.New("a sample is null")
	}
	channels := make([]Channel, endID-firstID)
	values := slices.Clip(samples.Float64Values())
	for i := range channels {
		from, to := run.ValueOffsets(int(firstRun) + i)
		channels[i] = Channel{Sensor: ids.Value(int(firstID) + i), Samples: values[from:to:to]}
	}
	return channels, nil
}
