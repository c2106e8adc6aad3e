// Which threads are blocked, where in the source, and by which other thread?
//   node who-blocks-whom.mjs app.dmp [folder of binaries]
import { openDump } from 'sos-analyzer';

const [path, ...binaries] = process.argv.slice(2);
const dump = await openDump(path, { binaries, onWarning: console.error });
const runtime = await dump.runtime();
const label = ({ name, osId }) => name ?? `thread ${osId}`;

for (const thread of runtime.threads()) {
  const wait = thread.waitsFor();
  if (!wait) continue;
  const owners = wait.blockedBy.map(label).join(', ');
  console.log(`${label(thread)} waits for a ${wait.kind}${owners && ` of ${owners}`}`);
  const frame = thread.stack().find(({ source }) => source);
  if (frame) console.log(`  in ${frame.method} at ${frame.source.file}:${frame.source.line}`);
}

const { findings } = await dump.triage();
for (const { kind, title } of findings) if (kind === 'deadlock') console.log(title);

await dump.close();
