import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { build, commandLine } from '../../../dumps/lib/build.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { hasDotnet } from '../../support/dotnet.js';
import { hasNamespaces, UNSHARE } from '../../support/namespaces.mjs';
import { privateNamespace, type Started, until } from '../../support/private-processes.js';
import { sosJson } from '../../support/run-sos.js';

function install(name: string, folder: string): string[] {
  const spec = specNamed(name);
  cpSync(build(spec), join(folder, name), { recursive: true });
  return commandLine(spec, join(folder, name));
}

async function factsOf(program: Started, count = 1) {
  await until(() => program.stdout.match(/^FACTS .*\n/gm)?.length === count);
  return JSON.parse(/^FACTS (.*)/m.exec(program.stdout)![1]);
}

describe.skipIf(!hasNamespaces)('sos ps', () => {
  it('passes over stale sockets', async () => {
    const { folder, sos } = await privateNamespace();
    for (const key of [0, 1]) writeFileSync(join(folder, `dotnet-diagnostic-1-${key}-socket`), '');
    expect(JSON.parse((await sos('ps', '--json')).stdout).processes).toEqual([]);
  });

  it.skipIf(!hasDotnet)('lists a program of .NET 8', async () => {
    const { folder, start, sos } = await privateNamespace();
    const { runtime } = await factsOf(start(install('leaks-before@8.0', folder)));
    expect(JSON.parse((await sos('--json', 'ps')).stdout).processes).toEqual([
      {
        pid: runtime.processId,
        innerPid: null,
        assembly: 'Leaks',
        version: runtime.version,
        arch: 'x64',
        commandLine: expect.stringMatching(/Leaks\.dll before$/),
      },
    ]);
    expect((await sos('ps')).stdout).toMatch(new RegExp(`\n *${runtime.processId} Leaks +${runtime.version} `));
  });
});

describe.skipIf(!hasNamespaces || !hasDotnet)('a container whose first process is a shell', () => {
  /** The container has a temporary folder that nobody else sees. */
  async function startContainer(script: string, count: number) {
    const { folder, start, sos } = await privateNamespace();
    const TMPDIR = join(folder, 'inner');
    mkdirSync(TMPDIR);
    const shell = [
      'sh',
      '-c',
      `mount -t tmpfs none "$TMPDIR"; ${script}; true`,
      'sh',
      ...install('leaks-before', folder),
    ];
    // The outer shell prints its id, which becomes that of unshare.
    const program = start(['sh', '-c', 'echo $$; exec "$@"', 'sh', ...UNSHARE, ...shell], { TMPDIR });
    const facts = await factsOf(program, count);
    const unshare = parseInt(program.stdout);
    const children = start(['cat', `/proc/${unshare}/task/${unshare}/children`]);
    await children.status;
    return { sos, facts, unshare, first: Number(children.stdout), output: join(folder, 'out.dmp') };
  }

  it('is listed, and its .NET process is dumped in place of the shell', async () => {
    const { sos, facts, unshare, first, output } = await startContainer('"$@"', 1);
    const { processes } = JSON.parse((await sos('ps', '--json')).stdout);
    expect(processes).toMatchObject([{ innerPid: facts.runtime.processId, assembly: 'Leaks' }]);
    const { pid } = processes[0];
    expect((await sos('collect', unshare, '-o', output)).stderr).toContain(`below it: ${pid} (dotnet).`);
    expect((await sos('collect', first, '-o', output)).stdout).toContain(`dump of process ${pid} to`);
    const { statistics } = await sosJson(output, 'dumpheap -stat -type Leaks.Order');
    expect(statistics).toContainEqual(expect.objectContaining({ type: 'Leaks.Order', count: facts.few }));
  });

  it('is not dumped if it has two .NET processes', async () => {
    const { sos, first, output } = await startContainer('sleep 600 | "$@" & "$@"', 2);
    expect(await sos('collect', first, '-o', output)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/Name one of those below it: \d+ \(dotnet\), \d+ \(dotnet\)\./),
    });
  });
});
