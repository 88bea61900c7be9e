package frames

import "time"

// Kind tells what a Record holds. Later versions may add kinds; skip those that you do not know.
type Kind int

// The kinds of record.
const (
	// Samples is a Frame.
	Samples Kind = iota
	// Shot says that the pulse was emitted at Time.
	Shot
	// Timeout says that the live run stopped waiting for the window that starts
	// at Time, so that a replay leaves out the same late samples.
	Timeout
)

// Record is one entry of a recording, which keeps them in their order of arrival.
type Record struct {
	Kind  Kind
	Frame Frame
	Time  time.Time
}
