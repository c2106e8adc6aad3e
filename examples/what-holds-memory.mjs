// Which objects keep the most memory alive, and what holds each of them?
//   node what-holds-memory.mjs app.dmp [folder of binaries]
import { openDump } from 'sos-analyzer';

const [path, ...binaries] = process.argv.slice(2);
const dump = await openDump(path, { binaries, onWarning: console.error });
const runtime = await dump.runtime();

/** Goes down the dominator tree for as long as one child retains nearly all that its parent does. */
function holderBelow(object) {
  for (;;) {
    const [largest] = runtime.dominated(object);
    if (!largest || largest.retainedSize < 0.8 * object.retainedSize || largest.type === object.type) return object;
    object = largest;
  }
}

let shown = 0;
for (const top of runtime.dominated()) {
  const holder = holderBelow(top);
  console.log(`${holder.retainedSize} bytes: ${holder.type} at 0x${holder.address.toString(16)}`);
  const [root] = runtime.roots(holder);
  const names = root?.steps.flatMap(({ via }) => via ?? []) ?? [];
  console.log(`  held by ${names.join(' > ') || `a ${root?.kind ?? 'frozen'} root`}`);
  if (++shown === 5) break;
}

await dump.close();
