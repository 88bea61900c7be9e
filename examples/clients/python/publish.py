"""Plays a sensor node: sends a clap as the sensors of examples/streams would hear it."""

import csv
import json
import math
import random
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

from connection import Connection

RATE = 16000  # hertz
STEPS = 1600  # in each frame


def hear(position: list[float], t: float) -> float:
    """Stands in for a microphone: faint noise, and a clap at (2, 4, 1.5) one second in."""
    distance = math.dist(position, (2, 4, 1.5))
    age = t - 1 - distance / 343
    clap = math.sin(9000 * age) * math.exp(-age / 0.003) / distance if age > 0 else 0
    return clap + random.gauss(0, 0.001)


def main() -> None:
    with open(Path(__file__).parent / "../../streams/sensors.csv", encoding="utf-8") as table:
        sensors = {row["id"]: [float(row[axis]) for axis in "xyz"] for row in csv.DictReader(table)}

    nats = Connection()
    start = datetime.now(timezone.utc)
    for first in range(0, 3 * RATE, STEPS):
        # Time stamps come from the sample count, so that frames join exactly.
        t = start + timedelta(seconds=first / RATE)
        u = {name: [hear(at, (first + k) / RATE) for k in range(STEPS)] for name, at in sensors.items()}
        time.sleep(max(0, t.timestamp() + STEPS / RATE - time.time()))

        # As a request, the frame is acknowledged once it is stored.
        frame = json.dumps({"t": t.isoformat(), "rate": RATE, "u": u})
        reply = json.loads(nats.request(f"earshot.hall.samples.{nats.user or 'python'}", frame))
        if "error" in reply:
            raise SystemExit(f"not stored: {reply['error']}")


if __name__ == "__main__":
    main()
