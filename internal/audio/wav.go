package audio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	wav "github.com/tphakala/go-wav"
	"github.com/tphakala/go-wav/pcm"
)

// wavHeader is all that precedes the samples.
type wavHeader struct {
	Info
	encodingName string
	size         int64
	// declared is how many bytes of samples the header promises, or 0.
	declared int64
}

func (h wavHeader) stride() int64 { return int64(encodings[h.encodingName].width * h.Channels) }

// trickle hands over a byte at a time, so that go-wav, which buffers, stops exactly where the samples start.
type trickle struct {
	from  *bufio.Reader
	count int64
}

func (t *trickle) Read(p []byte) (int, error) {
	n, err := t.from.Read(p[:min(1, len(p))])
	t.count += int64(n)
	return n, err
}

func readWAVHeader(r *bufio.Reader) (wavHeader, error) {
	source := &trickle{from: r}
	parsed, err := pcm.NewDecoder(source)
	if errors.Is(err, wav.ErrUnsupported) {
		return wavHeader{}, fmt.Errorf("this kind of WAV is not supported (%w); save it as PCM or float", err)
	}
	if err != nil {
		return wavHeader{}, fmt.Errorf("the WAV header is damaged (%w); save or copy the file again", err)
	}
	info := parsed.Info()
	h := wavHeader{
		Info:         Info{Format: "WAV", Rate: float64(info.SampleRate), Channels: info.Channels},
		encodingName: encodingOf(info),
		size:         source.count,
	}
	if h.encodingName == "" {
		return h, fmt.Errorf("%d-bit WAV is not supported; save it with 16, 24 or 32 bits", info.SourceBitDepth)
	}
	if info.DataSizeKnown {
		h.declared = int64(info.TotalFrames) * h.stride()
	}
	if bext, err := parsed.Bext(); err == nil && bext != nil {
		h.setClock(bext.OriginationDate, bext.OriginationTime, bext.TimeReference)
	}
	return h, nil
}

func encodingOf(info wav.StreamInfo) string {
	switch info.SourceFormat {
	case wav.SampleFormatALaw:
		return "A_LAW"
	case wav.SampleFormatMuLaw:
		return "MU_LAW"
	case wav.SampleFormatFloat:
		return map[int]string{32: "FLOAT_LE", 64: "FLOAT64_LE"}[info.SourceBitDepth]
	default:
		return map[int]string{8: "U8", 16: "S16_LE", 24: "S24_3LE", 32: "S32_LE"}[info.SourceBitDepth]
	}
}

var notDigit = regexp.MustCompile(`\D`)

// setClock reads a Broadcast WAV's start (EBU Tech 3285), taken as UTC. The
// count of samples since midnight is exact, so it wins over the time of day.
func (i *Info) setClock(date, timeOfDay string, sinceMidnight uint64) {
	day, err := time.Parse("2006-01-02", notDigit.ReplaceAllString(date, "-"))
	if err != nil || day.Year() < 1970 {
		if sinceMidnight == 0 {
			return
		}
		day = time.Unix(0, 0).UTC()
	}
	const year = 366 * 24 * 3600
	if rate := uint64(i.Rate); sinceMidnight > 0 && sinceMidnight/rate < year {
		nanoseconds := sinceMidnight/rate*1e9 + (sinceMidnight%rate*1e9+rate/2)/rate
		i.Start = day.Add(time.Duration(nanoseconds))
		return
	}
	i.Start = day
	if clock, err := time.Parse("15-04-05", notDigit.ReplaceAllString(timeOfDay, "-")); err == nil {
		i.Start = day.Add(clock.Sub(clock.Truncate(24 * time.Hour)))
	}
	i.RoughStart = i.Start.After(day)
}

func newWAVFile(file *io.SectionReader) (*Decoder, error) {
	h, err := readWAVHeader(bufio.NewReader(file))
	if err != nil {
		return nil, err
	}
	end := audioEnd(file, h)
	h.Steps = (end - h.size) / h.stride()
	if h.Start.IsZero() {
		h.readTrailingClock(file, end)
	}
	d := newPCM(io.NewSectionReader(file, h.size, h.Steps*h.stride()), encodings[h.encodingName], h.Info)
	if promised := h.declared / h.stride(); promised != h.Steps && !isPlaceholder(h.declared) {
		d.Notes = append(d.Notes, fmt.Sprintf("the header gives a length of %d samples, but the file holds %d, which were all read", promised, h.Steps))
	}
	return d, nil
}

// isPlaceholder is true of the lengths that programs write when they cannot know: 0, or close to 2 GiB.
func isPlaceholder(declared int64) bool {
	return declared == 0 || declared > 1<<31-1<<20 && declared <= 1<<31
}

func newWAVStream(r *bufio.Reader) (*Decoder, error) {
	h, err := readWAVHeader(r)
	if err != nil {
		return nil, err
	}
	samples := &wavStream{from: r, header: h}
	samples.expect(h.declared)
	return newPCM(samples, encodings[h.encodingName], h.Info), nil
}

// wavStream yields the bytes of the samples. Where the header says that they
// end, it looks at what comes: more samples, metadata, or another WAV.
type wavStream struct {
	from   *bufio.Reader
	header wavHeader
	left   int64
}

const endless = 1 << 62

func (s *wavStream) expect(declared int64) {
	if s.left = declared; declared == 0 {
		s.left = endless
	}
}

func (s *wavStream) Read(p []byte) (int, error) {
	if s.left == 0 {
		if err := s.passEnd(); err != nil {
			return 0, err
		}
	}
	n, err := s.from.Read(p[:min(int64(len(p)), s.left)])
	s.left -= int64(n)
	return n, err
}

// passEnd skips the chunks that follow the samples, and the header of any WAV after them.
func (s *wavStream) passEnd() error {
	for skipped := false; ; skipped = true {
		head, err := s.from.Peek(13)
		pad := 0
		if len(head) > 0 && head[0] == 0 {
			pad = 1
		}
		switch head = head[pad:]; {
		case wav.Sniff(head):
			_, _ = s.from.Discard(pad)
			return s.nextHeader()
		case len(head) >= chunkHeaderSize && isMetadata(head):
			if _, err := io.CopyN(io.Discard, s.from, int64(pad)+chunkSize(head)); err != nil {
				return err
			}
		case len(head) == 0 && err != nil:
			return err
		case skipped:
			return io.EOF
		default:
			s.left = endless
			return nil
		}
	}
}

func (s *wavStream) nextHeader() error {
	next, err := readWAVHeader(s.from)
	if err != nil {
		return err
	}
	if next.Rate != s.header.Rate || next.Channels != s.header.Channels || next.encodingName != s.header.encodingName {
		return errors.New("a second WAV follows with another rate, sample format or number of channels; send it on its own")
	}
	s.expect(next.declared)
	return nil
}
