// At which awaits do the async methods stand, and how many stand at each?
//   node where-tasks-wait.mjs app.dmp [folder of binaries]
import { openDump } from 'sos-analyzer';

const [path, ...binaries] = process.argv.slice(2);
const dump = await openDump(path, { binaries, onWarning: console.error });
const runtime = await dump.runtime();

// A method that awaits several tasks is in the chain of each, so it is counted by its address.
const byPlace = new Map();
for (const { frames } of runtime.asyncChains()) {
  for (const { address, method, source } of frames) {
    if (!method) continue;
    const place = source ? `${method} at ${source.file}:${source.line}` : method;
    byPlace.set(place, (byPlace.get(place) ?? new Set()).add(address));
  }
}
for (const [place, { size }] of [...byPlace].sort((a, b) => b[1].size - a[1].size)) console.log(size, place);

await dump.close();
