// Prints where each new sound of the site hall came from.
import { connectToEarshot } from "./connect.js";

const nats = await connectToEarshot();
const detections = nats.subscribe("earshot.hall.detections");
await nats.flush();
console.log("listening");

for await (const message of detections) {
  /** @type {{points: {position: number[]}[]}} */
  const detection = message.json();
  for (const { position } of detection.points) {
    console.log("a sound at", ...position.map((metres) => metres.toFixed(2)));
  }
}
