import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { build, commandLine } from '../../../dumps/lib/build.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { withDumpIds } from '../../../src/dac/target/thread-ids.js';
import { hasDotnet } from '../../support/dotnet.js';
import { firstProcessOf, hasNamespaces, UNSHARE } from '../../support/namespaces.mjs';
import { privateProcesses, until } from '../../support/private-processes.js';
import { sosJson, sosText } from '../../support/run-sos.js';

/** Also gives the host's id of each thread, by the name that the kernel has for it. */
async function dumpFromOutside() {
  const { folder, start } = privateProcesses();
  const spec = specNamed('surroundings');
  cpSync(build(spec), join(folder, 'app'), { recursive: true });
  const program = start([
    'sh',
    '-c',
    'ulimit -s 512; exec "$@"',
    'sh',
    ...UNSHARE,
    ...commandLine(spec, join(folder, 'app')),
  ]);
  onTestFinished(() => void program.child.stdin!.end());
  await until(() => program.stdout.includes('\n'));
  const facts = JSON.parse(program.stdout.replace('FACTS', ''));
  const pid = firstProcessOf(program.pid);
  const threads = () =>
    readdirSync(`/proc/${pid}/task`).map((id) =>
      /^(\d+) \((.*)\) (\w)/.exec(readFileSync(`/proc/${pid}/task/${id}/stat`, 'utf8'))!,
    );
  // The three threads spin before they sleep on their locks.
  await sleep(500);
  await until(() => threads().every(([, , , state]) => state === 'S'));
  const path = join(folder, 'outside.core');
  execFileSync(join(facts.runtimeFolder, 'createdump'), ['--withheap', '--name', path, pid], { stdio: 'ignore' });
  return { path, facts, idOf: Object.fromEntries(threads().map(([, id, name]) => [name, Number(id)])) };
}

test.skipIf(!hasDotnet || !hasNamespaces)(
  'a dump from outside a container has its deadlock and its stack roots',
  async () => {
    const { path, facts, idOf } = await dumpFromOutside();
    expect(facts.runtime.processId).toBe(1);
    for (const engine of ['builtin', 'dac']) {
      const [{ cycle }] = (await sosJson(path, 'deadlocks', '--engine', engine)).deadlocks;
      // They wait for a Lock, a Mutex and a monitor.
      expect(Object.fromEntries(cycle.map(({ osId, owners }: any) => [osId, owners[0].osId]))).toEqual({
        [idOf.first]: idOf.second,
        [idOf.second]: idOf.third,
        [idOf.third]: idOf.first,
      });
      expect(await sosText(path, 'dumpheap -type Held -short -live', '--engine', engine)).toContain(
        facts.onStack.slice(2),
      );
    }
  },
);

/** The runtime's thread n has the stack from n * 100 to n * 100 + 99, and the id n. */
function idsFor(threads: [osId: number, stackPointer: number, threadPointer?: number][], states = [0, 0, 0]) {
  const dump: any = {
    os: 'linux',
    processId: threads[0][0],
    threads: threads.map(([osId, stackPointer, base = 0]) => ({
      osId,
      stackPointer,
      registers: { fs_base: BigInt(base) },
    })),
  };
  const records: any = states.map((state, index) => ({ address: index + 1, osId: index + 1, state }));
  return withDumpIds(dump, records, (n) => ({ start: n * 100, end: n * 100 + 99 })).map(({ osId }) => osId);
}

// prettier-ignore
test.each<[string, Parameters<typeof idsFor>, number[]]>([
  ['ids that the two sides share for different threads', [[[2, 150], [3, 250], [4, 350]]], [2, 3, 4]],
  ['threads on signal stacks', [[[11, 900], [12, 950, 290], [13, 350]]], [11, 12, 13]],
  ['a thread that the dump lacks, and whose id another has', [[[2, 150], [3, 250]]], [2, 3, 0]],
  ['an ended thread whose stack a native one has taken', [[[11, 150], [12, 250], [13, 350]], [0, 0, 0x1_0000]], [11, 12, 3]],
  ['one stray stack pointer outside a container', [[[1, 150], [2, 250], [3, 900], [4, 350]]], [1, 2, 3]],
])('threads are matched despite %s', (_, input, expected) => expect(idsFor(...input)).toEqual(expected));
