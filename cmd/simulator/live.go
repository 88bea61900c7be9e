package main

import (
	"context"
	"errors"

	"github.com/earshot/earshot/internal/sim"
	"github.com/earshot/earshot/pkg/site"
)

type liveFlags struct {
	NATS string `name:"nats" placeholder:"URL" help:"Publish live to this NATS server."`
}

func (f *liveFlags) live() bool { return f.NATS != "" }

func (f *liveFlags) publish(context.Context, *site.Site, *sim.Scene, sim.Options) error {
	return errors.New("--nats is not built yet")
}
