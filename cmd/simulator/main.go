// Simulator makes the samples that a site's sensors would record from a scene.
package main

import (
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/earshot/earshot/internal/cli"
)

// commands has one entry from each file with a command beside the default one.
var commands []kong.Option

func main() {
	var grammar struct {
		Run simulateCommand `cmd:"" default:"withargs" help:"Make the samples that a site's sensors would record from a scene, in a file (--out) or live (--nats). The word run may be left out."`
	}
	cli.Main("simulator", "", &grammar, append(commands, kong.Help(help))...)
}

// help shows the default command in full, where kong would only list it.
func help(options kong.HelpOptions, ctx *kong.Context) error {
	if ctx.Selected() != nil && ctx.Selected() != ctx.Model.DefaultCmd {
		return kong.DefaultHelpPrinter(options, ctx)
	}
	run, err := kong.Trace(ctx.Kong, []string{ctx.Model.DefaultCmd.Name})
	if err != nil {
		return err
	}
	if err := kong.DefaultHelpPrinter(options, run); err != nil {
		return err
	}
	for _, other := range ctx.Model.Children {
		if other != ctx.Model.DefaultCmd {
			fmt.Fprintf(ctx.Stdout, "\nsimulator %s\n  %s\n", other.Name, other.Help)
		}
	}
	return nil
}
