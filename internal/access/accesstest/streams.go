package accesstest

import (
	"github.com/nats-io/nats.go/jetstream"

	"github.com/earshot/earshot/internal/wire"
)

// AddSite makes a site's streams.
func (b *Broker) AddSite(site string) {
	b.t.Helper()
	results := wire.Result(site, "*", "*")
	for _, config := range []jetstream.StreamConfig{
		{Name: wire.SamplesStream(site), Subjects: wire.Logged(site), Discard: jetstream.DiscardNew},
		{Name: wire.DetectionsStream(site), Subjects: []string{results}, AllowDirect: true, RePublish: &jetstream.RePublish{Source: results, Destination: wire.Detections(site)}},
		{Name: wire.CursorsStream(site), Subjects: []string{wire.Cursor(site, "*")}, AllowDirect: true, MaxMsgsPerSubject: 1},
	} {
		if _, err := b.JetStream.CreateStream(b.t.Context(), config); err != nil {
			b.t.Fatal(err)
		}
	}
}
