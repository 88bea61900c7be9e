// Reconstruct locates the sounds in recorded files, with the accumulator and the detector that ingest serve runs.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/earshot/earshot/internal/cli"
	"github.com/earshot/earshot/internal/input"
	"github.com/earshot/earshot/internal/pipeline"
	"github.com/earshot/earshot/internal/report"
	"github.com/earshot/earshot/pkg/accum"
	"github.com/earshot/earshot/pkg/detect"
)

type command struct {
	Site  string   `arg:"" help:"The site file."`
	Files []string `arg:"" name:"file" help:"Arrow recordings, WAV or FLAC files, or tables of samples."`

	JSON           bool `name:"json" help:"Print one JSON detection a line."`
	cli.MethodFlag `embed:""`
}

func main() {
	cli.Main("reconstruct", "Locate the sounds in recorded files.", &command{})
}

func (c *command) Run(ctx context.Context) error {
	s, err := c.LoadSite(c.Site)
	if err != nil {
		return err
	}
	source, err := input.Open(s, c.Files)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	show := report.Table
	if c.JSON {
		show = report.JSON
	}
	found := 0
	err = pipeline.Run(ctx, s, source, func(_ *accum.Accumulator, detections []detect.Detection) error {
		found += len(detections)
		for _, d := range detections {
			if err := show(os.Stdout, d); err != nil {
				return err
			}
		}
		return nil
	})
	for _, note := range source.Notes() {
		fmt.Fprintln(os.Stderr, "reconstruct:", note)
	}
	if err == nil && found == 0 {
		fmt.Fprintln(os.Stderr, "reconstruct: nothing found")
	}
	return err
}
