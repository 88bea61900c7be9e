package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/earshot/earshot/internal/testenv"
	"github.com/earshot/earshot/pkg/detect"
)

// patience only keeps a hung command from hanging the tests.
const patience = 3 * time.Minute

func repo(parts ...string) string {
	return filepath.Join(testenv.Root(), filepath.Join(parts...))
}

func command(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	if testing.Short() {
		t.Skip("runs the built commands")
	}
	path := testenv.Command(t, name)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Dir = t.TempDir()
	return cmd
}

// run returns what a command that must succeed printed as its result.
func run(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	var log bytes.Buffer
	cmd := command(t, name, args...)
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", name, strings.Join(args, " "), err, &log)
	}
	return out
}

// parse reads JSON lines, and holds each against the schema.
func parse(t *testing.T, lines []byte) []detect.Detection {
	t.Helper()
	var detections []detect.Detection
	for line := range bytes.Lines(lines) {
		conform(t, "detection", line)
		var d detect.Detection
		if err := json.Unmarshal(line, &d); err != nil {
			t.Fatal(err)
		}
		detections = append(detections, d)
	}
	return detections
}

func simulate(t *testing.T, sitePath, scenePath string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scene.arrow")
	run(t, "simulator", sitePath, scenePath, "--out", path)
	return path
}

// serve starts ingest serve until the end of the test, and returns the URL of its NATS server.
func serve(t *testing.T, args ...string) string {
	t.Helper()
	cmd := command(t, "ingest", append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "off"}, args...)...)
	log, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // The end of the test's context has killed it.
	for lines := json.NewDecoder(log); ; {
		var line struct{ Message, NATS string }
		if err := lines.Decode(&line); err != nil {
			t.Fatalf("the service never got ready: %v", err)
		}
		if line.Message == "ready" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return line.NATS
		}
	}
}

// onEachPath checks the one detection that a file gives, to reconstruct and replayed through NATS.
func onEachPath(t *testing.T, sitePath, file, method string, check func(*testing.T, detect.Detection)) {
	for name, locate := range map[string]func(t *testing.T) []byte{
		"file": func(t *testing.T) []byte { return run(t, "reconstruct", sitePath, file, "--json", "--method", method) },
		"nats": func(t *testing.T) []byte {
			url := serve(t, sitePath, "--method", method)
			run(t, "ingest", "publish", sitePath, file, "--nats", url)
			return run(t, "ingest", "watch", sitePath, "--nats", url, "--json", "--all", "--count", "1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			detections := parse(t, locate(t))
			if len(detections) != 1 {
				t.Fatalf("%d detections", len(detections))
			}
			check(t, detections[0])
		})
	}
}
