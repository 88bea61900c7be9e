package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/earshot/earshot/pkg/client"
)

// A node publishes what it hears, and a subscriber learns where the sound came from.
func Example() {
	url, stop := serveHall() // In place of: ingest serve examples/streams/site.yaml
	defer stop()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	server := client.Server{URL: url}

	subscription, err := client.Subscribe(ctx, server, "hall", client.SubscribeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	publisher, err := client.NewPublisher(ctx, server, "hall", client.PublisherOptions{Node: "north"})
	if err != nil {
		log.Fatal(err)
	}
	for frame := range clapAt(2, 4, 1.5) {
		if err := publisher.Publish(ctx, frame); err != nil {
			log.Fatal(err)
		}
	}
	if err := publisher.Close(ctx); err != nil {
		log.Fatal(err)
	}

	detection, err := subscription.Next(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", detection.Points[0].Position)
	if err := subscription.Close(ctx); err != nil {
		log.Fatal(err)
	}
	// Output: [2.0 4.0 1.5]
}

// Close tells what a server that has gone for good did not get.
func ExamplePublisher_Close() {
	url, stop := serveHall()
	ctx := context.Background()
	publisher, err := client.NewPublisher(ctx, client.Server{URL: url}, "hall", client.PublisherOptions{})
	if err != nil {
		log.Fatal(err)
	}
	stop()
	if err := publisher.Shot(ctx, time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)); err != nil {
		log.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	if left, ok := errors.AsType[*client.UndeliveredError](publisher.Close(ctx)); ok {
		fmt.Println(left.Frames, "frames and", left.Shots, "shot from", left.From)
	}
	// Output: 0 frames and 1 shot from 2026-01-05 10:00:00 +0000 UTC
}
