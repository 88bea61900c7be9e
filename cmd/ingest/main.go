// Ingest runs Earshot live: it serves a site, publishes samples to it, and watches its detections.
package main

import (
	"github.com/alecthomas/kong"

	"github.com/earshot/earshot/internal/cli"
)

// commands has one entry from each of the other files.
var commands []kong.Option

func main() {
	cli.Main("ingest", "Locate sounds live, from samples that sensor nodes publish to NATS.", &struct{}{}, commands...)
}
