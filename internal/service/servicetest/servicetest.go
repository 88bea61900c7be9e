// Package servicetest starts a real service, with its embedded NATS server, inside a test.
package servicetest

import (
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/earshot/earshot/internal/service"
	"github.com/earshot/earshot/pkg/site"
)

// Service is a running service. It stops at the end of the test.
type Service struct {
	// URL is that of NATS, and Page that of the live page, ending in a slash.
	URL, Page string
	// Options are those that it was started with.
	Options service.Options
	// Stop drains and ends it early.
	Stop func()
}

// Start runs a service for a validated site, on free ports of loopback and in a
// temporary directory. Each of the functions may change the options first.
func Start(t testing.TB, s *site.Site, changes ...func(*service.Options)) *Service {
	t.Helper()
	options := service.Defaults()
	options.HTTP = "127.0.0.1:0"
	for _, change := range changes {
		change(&options)
	}
	if defaults := service.Defaults(); options.Access.NATS == "" {
		if options.Listen == defaults.Listen {
			options.Listen = "127.0.0.1:0"
		}
		if options.Data == defaults.Data {
			options.Data = t.TempDir()
		}
	}
	running, err := service.Start(t.Context(), s, options, zerolog.New(t.Output()).Level(zerolog.WarnLevel))
	if err != nil {
		t.Fatalf("starting the service: %v", err)
	}
	stop := sync.OnceFunc(func() {
		if err := running.Stop(); err != nil {
			t.Errorf("stopping the service: %v", err)
		}
	})
	t.Cleanup(stop)
	return &Service{running.URL(), running.PageURL(), options, stop}
}

// Connect returns a plain connection, which closes at the end of the test.
func (s *Service) Connect(t testing.TB) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(s.URL, nats.Timeout(time.Minute))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}
