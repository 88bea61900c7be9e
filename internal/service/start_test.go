package service_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/earshot/earshot/internal/service"
)

func TestStartExplainsWhatIsWrong(t *testing.T) {
	t.Parallel()
	s, recordings := smallSite(t, periodic, time.Hour), t.TempDir()
	r := start(t, s, func(o *service.Options) { o.Record = recordings })
	newer := t.TempDir()
	check(t, os.WriteFile(filepath.Join(newer, "earshot.version"), []byte("7\n"), 0o600))
	external := func(o *service.Options) { *o = service.Defaults(); o.Access.NATS, o.HTTP = r.URL, service.Off }

	for want, change := range map[string]func(*service.Options){
		"is locked":            func(o *service.Options) { o.Data = r.Options.Data },
		`has version "7"`:      func(o *service.Options) { o.Data = newer },
		"with --listen":        func(o *service.Options) { o.Listen = strings.TrimPrefix(r.URL, "nats://") },
		"--http":               func(o *service.Options) { o.HTTP = strings.Trim(strings.TrimPrefix(r.Page, "http:"), "/") },
		"lower --max-store":    func(o *service.Options) { o.MaxStore = 1 << 58 },
		"name it with --nats":  func(o *service.Options) { o.Replicas = 3 },
		"needs a NATS cluster": func(o *service.Options) { external(o); o.Replicas = 3 },
		"sync_interval":        func(o *service.Options) { external(o); o.Sync = true },
		recordings:             func(o *service.Options) { o.Record = recordings },
	} {
		options := service.Defaults()
		options.Listen, options.HTTP, options.Data = "127.0.0.1:0", "127.0.0.1:0", t.TempDir()
		change(&options)
		running, err := service.Start(t.Context(), s, options, zerolog.Nop())
		if err == nil {
			t.Errorf("started, want an error with %q", want)
			check(t, running.Stop())
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, want %q in it", err, want)
		}
	}
	for _, route := range []string{"", "healthz", "readyz", "metrics"} {
		if code, body := get(r.Page + route); code != http.StatusOK {
			t.Errorf("/%s gives %d %s", route, code, body)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]service.Size{"512MiB": 512 << 20, "2 GB": 2e9, "1.5g": 3 << 29, "4096": 4096, "": 0, "-1MB": 0, "5 bits": 0, "NaN": 0, "1mm": 0} {
		var got service.Size
		if err := got.UnmarshalText([]byte(text)); got != want || (err == nil) != (want > 0) {
			t.Errorf("%q gives %d, %v", text, got, err)
		}
	}
}

func FuzzSize(f *testing.F) {
	f.Add("1.5GiB")
	f.Fuzz(func(t *testing.T, text string) {
		var size service.Size
		if size.UnmarshalText([]byte(text)) == nil && size < 1 {
			t.Errorf("%q gives %d", text, size)
		}
	})
}
