// Package pipeline runs recorded samples through the windows, the accumulator and the detector, with no broker.
package pipeline

import (
	"context"
	"errors"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot/earshot/internal/window"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/detect"
	"github.com/earshot/earshot/pkg/frames"
	"github.com/earshot/earshot/pkg/site"
)

// Source is a finite row of records, such as input.Open gives.
type Source interface {
	// Next returns io.EOF after the last record.
	Next() (frames.Record, error)
	// Settled returns a time before which no later record has a sample or a shot.
	Settled() time.Time
	// First returns the time of the earliest sample.
	First() time.Time
	HasShots() bool
}

// Sink gets each closed window, with its detections if it has any.
type Sink func(window *accum.Accumulator, detections []detect.Detection) error

// Run reads the source to its end. Reading goes on while the detector works.
// If reading fails, the windows that were closed by then still reach the sink.
func Run(ctx context.Context, s *site.Site, source Source, sink Sink) error {
	windows := make(chan *accum.Accumulator, 1)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(windows)
		return assemble(ctx, s, source, windows)
	})
	group.Go(func() error {
		detector := detect.New(s)
		for closed := range windows {
			if err := sink(closed, detector.Detect(closed)); err != nil {
				return err
			}
		}
		return nil
	})
	return group.Wait()
}

func assemble(ctx context.Context, s *site.Site, source Source, windows chan<- *accum.Accumulator) error {
	assembler := window.NewAssembler(s)
	if !source.HasShots() {
		assembler.Shot(source.First())
	}
	for ended := false; !ended; {
		closed, err := step(assembler, source)
		if ended = errors.Is(err, io.EOF); ended {
			closed = assembler.Finish()
		} else if err != nil {
			return err
		}
		for _, w := range closed {
			select {
			case windows <- w:
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

func step(assembler *window.Assembler, source Source) (closed []*accum.Accumulator, err error) {
	record, err := source.Next()
	if err != nil {
		return nil, err
	}
	switch record.Kind {
	case frames.Samples:
		closed, err = assembler.Add(record.Frame)
	case frames.Shot:
		closed = assembler.Shot(record.Time)
	case frames.Timeout:
		closed = assembler.Timeout(record.Time)
	}
	return append(closed, assembler.Settle(source.Settled())...), err
}
