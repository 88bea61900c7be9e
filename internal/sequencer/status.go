package sequencer

import (
	"context"
	"errors"
	"maps"

	"github.com/earshot/earshot/internal/wire"
)

// maxReplays bounds the finished replays whose refusals are remembered.
const maxReplays = 1024

// replay is what a publisher may ask about its run.
type replay struct {
	active   bool
	rejected int
	cause    string
}

func (s *Sequencer) changeReplay(run string, change func(*replay)) {
	if run == wire.Live || run == "" {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.replays[run]
	if r == nil {
		if len(s.replays) >= maxReplays {
			maps.DeleteFunc(s.replays, func(_ string, r *replay) bool { return !r.active })
		}
		r = &replay{}
		s.replays[run] = r
	}
	change(r)
}

// Done returns the sequence up to which every closed window has its detections stored, and whether any job waits.
func (s *Sequencer) Done(ctx context.Context) (done uint64, waiting bool, err error) {
	progress := s.snapshot()
	if progress.logID == "" {
		return 0, false, errors.New("the service is starting")
	}
	backlog, err := s.Store.Backlog(ctx, progress.logID)
	if err != nil {
		return 0, false, err
	}
	if backlog.Jobs == 0 && backlog.Finished >= progress.submitted {
		return progress.read, false, nil
	}
	return min(progress.read, max(backlog.Oldest.Through, 1)-1), true, nil
}

// Status says how far a replay has got.
func (s *Sequencer) Status(ctx context.Context, run string) (wire.Status, error) {
	done, waiting, err := s.Done(ctx)
	if err != nil {
		return wire.Status{}, err
	}
	log, err := s.Store.Log(ctx)
	if err != nil {
		return wire.Status{}, err
	}
	var r replay
	s.mu.Lock()
	if known := s.replays[run]; known != nil {
		r = *known
	}
	s.mu.Unlock()
	behind := waiting || done < log.Last
	status := wire.Status{Done: done, Busy: behind && log.Bytes > log.Limit/4, Rejected: r.rejected, Cause: r.cause}
	if !r.active {
		status.Detections, err = s.Store.CountDetections(ctx, run)
	}
	return status, err
}
