// Publish plays a sensor node: it sends a clap as the sensors of examples/streams would hear it.
package main

import (
	"context"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/earshot/earshot/pkg/client"
	"github.com/earshot/earshot/pkg/frames"
	"github.com/earshot/earshot/pkg/site"
)

const (
	rate  = 16000 // hertz
	steps = 1600  // in each frame
)

// hear stands in for a microphone: faint noise, and a clap at (2, 4, 1.5) one second in.
func hear(at [3]float64, t float64) float64 {
	distance := math.Hypot(math.Hypot(at[0]-2, at[1]-4), at[2]-1.5)
	u := 0.001 * rand.NormFloat64()
	if age := t - 1 - distance/343; age > 0 {
		u += math.Sin(9000*age) * math.Exp(-age/0.003) / distance
	}
	return u
}

func main() {
	hall, err := site.Load("examples/streams/site.yaml")
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	server := client.Server{URL: os.Getenv("EARSHOT_NATS"), User: os.Getenv("EARSHOT_USER"), Password: os.Getenv("EARSHOT_PASSWORD")}
	publisher, err := client.NewPublisher(ctx, server, hall.Name, client.PublisherOptions{})
	if err != nil {
		log.Fatal(err)
	}

	start := time.Now()
	for first := 0; first < 3*rate; first += steps {
		// Time stamps come from the sample count, so that frames join exactly.
		frame := frames.Frame{Start: start.Add(time.Duration(first) * time.Second / rate), Rate: rate}
		for _, sensor := range hall.Sensors {
			samples := make([]float64, steps)
			for k := range samples {
				samples[k] = hear(sensor.Position, float64(first+k)/rate)
			}
			frame.Channels = append(frame.Channels, frames.Channel{Sensor: sensor.ID, Samples: samples})
		}
		time.Sleep(time.Until(frame.Time(steps)))
		if err := publisher.Publish(ctx, frame); err != nil {
			log.Fatal(err)
		}
	}
	if err := publisher.Close(ctx); err != nil {
		log.Fatal(err)
	}
}
