"""Prints where each new sound of the site hall came from."""

import json

from connection import Connection


def main() -> None:
    nats = Connection()
    nats.subscribe("earshot.hall.detections")
    print("listening", flush=True)
    while True:
        for point in json.loads(nats.receive())["points"]:
            print("a sound at", *(f"{metres:.2f}" for metres in point["position"]), flush=True)


if __name__ == "__main__":
    main()
