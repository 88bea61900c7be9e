package main

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/earshot/earshot/internal/input"
	"github.com/earshot/earshot/pkg/frames"
)

const (
	// Work that is done within patience shows no bar.
	patience = 500 * time.Millisecond
	redraw   = 100 * time.Millisecond
	barSteps = 1000
)

// progress is a source that shows on a terminal how much of it has been read.
type progress struct {
	*input.Source
	// bar is nil unless there is a terminal.
	bar *progressbar.ProgressBar
	due time.Time

	// mu keeps the bar and the results from sharing a line.
	mu    sync.Mutex
	drawn bool
}

// terminal returns standard error if a person is watching it, and otherwise nil.
func terminal() io.Writer {
	if term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb" {
		return os.Stderr
	}
	return nil
}

func newProgress(source *input.Source, screen io.Writer) *progress {
	p := &progress{Source: source, due: time.Now().Add(patience)}
	if screen != nil {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(screen),
			progressbar.OptionSetDescription("Locating"), progressbar.OptionSetWidth(30))
	}
	return p
}

func (p *progress) Next() (frames.Record, error) {
	if p.bar != nil && time.Now().After(p.due) {
		p.mu.Lock()
		// A full bar would count as finished, and could no longer be erased.
		_ = p.bar.Set(int(p.Progress() * (barSteps - 1)))
		_ = p.bar.RenderBlank()
		p.drawn, p.due = true, time.Now().Add(redraw)
		p.mu.Unlock()
	}
	return p.Source.Next()
}

// aside runs write with the bar out of the way.
func (p *progress) aside(write func() error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drawn {
		_ = p.bar.Clear()
		p.drawn = false
	}
	return write()
}

func (p *progress) erase() { _ = p.aside(func() error { return nil }) }
