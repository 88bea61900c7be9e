// Reads a recording with the JavaScript Arrow library, and saves its samples as a wide and a long table.
// Usage: node tables.js RECORDING WIDE LONG
import { readFileSync, writeFileSync } from "node:fs";
import { Table, TimestampNanosecond, makeVector, tableFromArrays, tableFromIPC, tableToIPC, vectorFromArray } from "apache-arrow";

const [recordingPath, widePath, longPath] = process.argv.slice(2);
const recording = tableFromIPC(readFileSync(recordingPath));
const starts = recording.getChild("t").toArray();

const long = { sensor: [], t: [], u: [] };
for (const [i, row] of recording.toArray().entries()) {
  for (const [s, sensor] of [...row.sensors].entries()) {
    for (const [k, u] of [...row.u.get(s)].entries()) {
      long.sensor.push(sensor);
      long.t.push(starts[i] + BigInt(Math.round((k * 1e9) / row.rate)));
      long.u.push(u);
    }
  }
}

const stamps = (times) => makeVector({ type: new TimestampNanosecond("UTC"), data: BigInt64Array.from(times) });
const of = (id, column) => column.filter((_, i) => long.sensor[i] === id);
const ids = [...new Set(long.sensor)];

const wide = tableFromArrays(Object.fromEntries(ids.map((id) => [id, Float64Array.from(of(id, long.u))])));
writeFileSync(widePath, tableToIPC(new Table({ t: stamps(of(ids[0], long.t)) }).assign(wide), "file"));
// The library codes strings as a dictionary.
const columns = { sensor: vectorFromArray(long.sensor), t: stamps(long.t), u: vectorFromArray(long.u) };
writeFileSync(longPath, tableToIPC(new Table(columns), "stream"));

console.log(`version ${recording.schema.metadata.get("earshot.version")}: ${long.u.length} samples of ${ids.length} sensors`);
