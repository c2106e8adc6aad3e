import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { build, commandLine } from '../../../dumps/lib/build.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { hasDotnet } from '../../support/dotnet.js';
import { privateProcesses, until } from '../../support/private-processes.js';
import { runSos, sosJson } from '../../support/run-sos.js';

const isLinux = process.platform === 'linux';
const failure = (message: string, status = 1) => ({ status, stdout: '', stderr: expect.stringContaining(message) });

function setUp() {
  const { folder, environment, start } = privateProcesses();
  const sos = (...words: (string | number)[]) => runSos(words.map(String), { environment });
  return { folder, start, sos, output: join(folder, 'out.dmp') };
}

/** A process without .NET, and the path at which a runtime in it would listen. */
function setUpIdle() {
  const context = setUp();
  const idle = context.start(['sleep', '600']);
  const startTime = readFileSync(`/proc/${idle.pid}/stat`, 'utf8').split(' ')[21];
  const socketPath = (key = startTime) => join(context.folder, `dotnet-diagnostic-${idle.pid}-${key}-socket`);
  async function listen(answer: (request: Buffer) => Buffer | undefined) {
    const server = createServer((socket) =>
      socket.once('data', (request) => {
        const bytes = answer(request);
        if (bytes) socket.end(bytes);
      }),
    );
    onTestFinished(() => void server.close());
    await once(server.listen(socketPath()), 'listening');
  }
  const collect = (...words: string[]) => context.sos('collect', idle.pid, '-o', context.output, ...words);
  return { ...context, idle, socketPath, listen, collect };
}

const answerOf = (kind: string, result: string) =>
  Buffer.concat([Buffer.from('DOTNET_IPC_V1\0'), Buffer.from(`1800ff${kind}0000${result}`, 'hex')]);

describe.skipIf(!isLinux)('sos collect', () => {
  it('says that a process is not .NET, and later that it is gone', async () => {
    const { idle, collect } = setUpIdle();
    expect(await collect()).toEqual(failure(`process ${idle.pid} is not a .NET process: it has no diagnostics socket`));
    idle.child.kill();
    await idle.status;
    expect(await collect()).toEqual(failure(`there is no process ${idle.pid}.`));
  });

  it('is not misled by stale sockets', async () => {
    const { socketPath, collect } = setUpIdle();
    writeFileSync(socketPath('1'), '');
    expect(await collect()).toEqual(failure('is stale, left by an earlier process with the same id'));
    writeFileSync(socketPath(), '');
    expect(await collect()).toEqual(failure('nothing listens on'));
  });

  it('gives up on a process that does not answer, and leaves no file', async () => {
    const { folder, listen, collect } = setUpIdle();
    await listen(() => undefined);
    expect(await collect('--timeout', '0.05')).toEqual(failure('did not answer within 0.05 s'));
    expect(readdirSync(folder)).toEqual([expect.stringMatching(/-socket$/)]);
  });

  it('falls back to the first dump command for an old runtime, and reports its error', async () => {
    const { listen, collect } = setUpIdle();
    await listen((request) => answerOf('ff', request[17] === 1 ? '05400080' : '85131380'));
    expect(await collect()).toEqual(failure('its runtime failed with 0x80004005'));
  });

  it('refuses an answer in another protocol', async () => {
    const { listen, collect } = setUpIdle();
    await listen(() => Buffer.from('HTTP/1.1 400 Bad Request\r\n\r\n'));
    expect(await collect()).toEqual(failure('no .NET runtime answers on'));
  });

  it('keeps a file that exists, even with --force if the dump fails', async () => {
    const { output, collect } = setUpIdle();
    writeFileSync(output, 'precious');
    expect(await collect()).toEqual(failure('exists. Name another file, or replace it with --force.'));
    expect((await collect('--force')).status).toBe(1);
    expect(readFileSync(output, 'utf8')).toBe('precious');
  });

  it('refuses wrong arguments', async () => {
    const { sos, idle, output, collect } = setUpIdle();
    expect(await sos('collect', idle.pid)).toEqual(failure('sos collect <pid> -o <file>', 2));
    expect(await sos('collect', 'app', '-o', output)).toEqual(failure('"app" is not a process id', 2));
    expect(await collect('--type', 'big')).toEqual(failure('is not one of heap, full, mini, triage', 2));
    expect(await collect('--timeout', '0')).toEqual(failure('is not a number of seconds', 2));
    expect(await collect('-o', join(output, 'below'))).toEqual(failure('there is no folder'));
  });
});

describe.skipIf(!hasDotnet)('a running program', () => {
  it.each(['8.0', undefined])('is dumped and goes on: runtime %s', async (runtime) => {
    const { folder, start, sos } = setUp();
    const spec = specNamed(runtime ? `leaks-before@${runtime}` : 'leaks-before');
    cpSync(build(spec), join(folder, 'app'), { recursive: true });
    const program = start(commandLine(spec, join(folder, 'app')));
    await until(() => program.stdout.includes('\n'));
    const facts = JSON.parse(program.stdout.replace('FACTS', ''));

    // The runtime would take %p for its id.
    const dumps = join(folder, '100%p é');
    const [heap, mini] = ['heap', 'mini'].map((name) => join(dumps, name));
    mkdirSync(dumps);
    expect(await sos('collect', program.pid, '-o', heap)).toMatchObject({ status: 0, stderr: '' });
    const { statistics } = await sosJson(heap, 'dumpheap -stat -type Leaks.Order');
    expect(statistics).toContainEqual(expect.objectContaining({ type: 'Leaks.Order', count: facts.few }));

    writeFileSync(mini, '');
    const { stdout } = await sos('collect', program.pid, '-o', mini, '--type', 'mini', '--force', '--json');
    expect(JSON.parse(stdout)).toMatchObject({ pid: program.pid, type: 'mini', path: mini, size: statSync(mini).size });
    expect(statSync(mini).size).toBeLessThan(statSync(heap).size / 2);
    expect(readdirSync(dumps)).toEqual(['heap', 'mini']);

    program.child.stdin!.end();
    expect(await program.status).toBe(0);
  });
});
