package audio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"
)

// flacSource hands out the samples of FLAC's frames in blocks of any size.
type flacSource struct {
	decoder *Decoder
	stream  *flac.Stream
	current *frame.Frame
	used    int // steps of current
	total   int64
	ended   bool
}

func newFLAC(r *bufio.Reader) (*Decoder, error) {
	stream, err := flac.New(r)
	if err != nil {
		return nil, fmt.Errorf("this is not FLAC, or its header is damaged (%w); convert it to WAV or FLAC", err)
	}
	info := stream.Info
	d := &Decoder{Info: Info{Format: "FLAC", Rate: float64(info.SampleRate), Channels: int(info.NChannels), Steps: int64(info.NSamples)}}
	d.fill = (&flacSource{decoder: d, stream: stream}).fill
	return d, nil
}

func (s *flacSource) fill(dst [][]float64) (int, error) {
	scale := math.Ldexp(1, 1-int(s.stream.Info.BitsPerSample))
	done := 0
	for done < len(dst[0]) && !s.ended {
		if s.current == nil || s.used == int(s.current.BlockSize) {
			if err := s.nextFrame(); err != nil {
				return 0, fmt.Errorf("the FLAC data is damaged after sample %d (%w); copy the file again, or rescue it with flac -d -F", s.total, err)
			}
			continue
		}
		n := min(len(dst[0])-done, int(s.current.BlockSize)-s.used)
		for c, subframe := range s.current.Subframes {
			for k, v := range subframe.Samples[s.used : s.used+n] {
				dst[c][done+k] = float64(v) * scale
			}
		}
		done, s.used = done+n, s.used+n
	}
	return done, nil
}

func (s *flacSource) nextFrame() (err error) {
	defer func() { // The library indexes by sizes that it has read.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	if s.total > 0 && s.total == s.decoder.Steps {
		s.ended = true // Tags may follow.
		return nil
	}
	next, err := s.stream.Next()
	if err == nil {
		if next.BitsPerSample == 0 { // The frame defers to the stream's header.
			next.BitsPerSample = s.stream.Info.BitsPerSample
		}
		err = next.Parse()
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		s.ended = true
		if s.total < s.decoder.Steps || errors.Is(err, io.ErrUnexpectedEOF) {
			s.decoder.Notes = append(s.decoder.Notes, fmt.Sprintf("the file is cut off; its first %d samples were read", s.total))
		}
		return nil
	}
	if err != nil {
		return err
	}
	if len(next.Subframes) != s.decoder.Channels {
		return errors.New("the number of channels changes")
	}
	for _, subframe := range next.Subframes {
		if len(subframe.Samples) != int(next.BlockSize) {
			return errors.New("a channel has the wrong length")
		}
	}
	s.current, s.used, s.total = next, 0, s.total+int64(next.BlockSize)
	return nil
}
