// Subscribe prints where each new sound of the site hall came from.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/earshot/earshot/pkg/client"
)

func main() {
	ctx := context.Background()
	server := client.Server{URL: os.Getenv("EARSHOT_NATS"), User: os.Getenv("EARSHOT_USER"), Password: os.Getenv("EARSHOT_PASSWORD")}
	subscription, err := client.Subscribe(ctx, server, "hall", client.SubscribeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening")
	for {
		detection, err := subscription.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		for _, point := range detection.Points {
			fmt.Printf("a sound at %.2f %.2f %.2f\n", point.Position[0], point.Position[1], point.Position[2])
		}
	}
}
