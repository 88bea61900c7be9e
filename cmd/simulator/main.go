// Simulator makes the samples that a site's sensors would record from a scene.
package main

import (
	"github.com/alecthomas/kong"

	"github.com/earshot/earshot/internal/cli"
)

// commands has one entry from each file with a command beside the default one.
var commands []kong.Option

func main() {
	var grammar struct {
		Run simulateCommand `cmd:"" default:"withargs" help:"Simulate a scene, to a file or live to NATS. The word run may be left out."`
	}
	cli.Main("simulator", "Make the samples that a site's sensors would record: simulator SITE SCENE (--out FILE | --nats URL).", &grammar, commands...)
}
