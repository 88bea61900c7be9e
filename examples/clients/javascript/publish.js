// Plays a sensor node: sends a clap as the sensors of examples/streams would hear it.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connectToEarshot, EARSHOT_USER } from "./connect.js";

const rate = 16000; // hertz
const steps = 1600; // in each frame

/**
 * Stands in for a microphone: faint noise, and a clap at (2, 4, 1.5) one second in.
 * @param {number[]} position
 * @param {number} t
 * @returns {number}
 */
function hear([x, y, z], t) {
  const distance = Math.hypot(x - 2, y - 4, z - 1.5);
  const age = t - 1 - distance / 343;
  const clap = age > 0 ? (Math.sin(9000 * age) * Math.exp(-age / 0.003)) / distance : 0;
  return clap + 0.003 * (Math.random() - 0.5);
}

const table = readFileSync(new URL("../../streams/sensors.csv", import.meta.url), "utf8");
const sensors = table.trim().split("\n").slice(1).map((row) => row.split(","));

const nats = await connectToEarshot();
const start = Date.now();
for (let first = 0; first < 3 * rate; first += steps) {
  // A Date has whole milliseconds, so keep each frame a whole number of them long.
  const t = new Date(start + (1000 * first) / rate).toISOString();
  const u = Object.fromEntries(
    sensors.map(([id, ...position]) => [id, Array.from({ length: steps }, (_, k) => hear(position.map(Number), (first + k) / rate))]),
  );
  await sleep(Math.max(0, start + (1000 * (first + steps)) / rate - Date.now()));

  // As a request, the frame is acknowledged once it is stored.
  const subject = `earshot.hall.samples.${EARSHOT_USER ?? "javascript"}`;
  const reply = await nats.request(subject, JSON.stringify({ t, rate, u }), { timeout: 30_000 });
  if (reply.json().error) throw new Error(`not stored: ${reply.string()}`);
}
await nats.close();
