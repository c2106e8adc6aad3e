import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { committedDac } from '../support/dac.js';
import { hasDotnet } from '../support/dotnet.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { scratchFolder } from '../support/patched-dump.js';
import { sosText } from '../support/run-sos.js';
import { startSymbolServer } from '../support/symbol-server.js';

const { path, gzipPath } = committedFixture('objects');
const eventually = (check: () => void) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

function start(...argv: string[]) {
  const temporary = scratchFolder();
  const child = spawn(process.execPath, ['dist/sos.cjs', ...argv], {
    env: { ...process.env, TMPDIR: temporary, XDG_CACHE_HOME: scratchFolder(), SOS_SYMBOL_TIMEOUT_MS: '600000' },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  const inProc = (folder: string) =>
    readdirSync(`/proc/${child.pid}/${folder}`).map((name) => `/proc/${child.pid}/${folder}/${name}`);
  const ended = Promise.all([once(child, 'exit'), once(child.stderr, 'end')]).then(([[status, signal]]) => ({
    status,
    signal,
    stderr,
    files: readdirSync(temporary),
  }));
  return {
    child,
    ended,
    /** Reads nothing, so a long output comes to block. */
    hasPrinted: () => once(child.stdout, 'readable'),
    openFiles: () => inProc('fd').map((link) => readlinkSync(link)),
    children: () => inProc('task').flatMap((task) => readFileSync(`${task}/children`, 'utf8').match(/\d+/g) ?? []),
  };
}

function isRunning(pid: string): boolean {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

describe.skipIf(process.platform !== 'linux').each(['SIGINT', 'SIGTERM'] as const)('%s ends sos cleanly', (signal) => {
  async function expectCleanEnd({ child, ended, children }: ReturnType<typeof start>, childCount = 0) {
    const started = children();
    expect(started.filter(isRunning)).toHaveLength(childCount);
    child.kill(signal);
    expect(await ended).toEqual({ status: null, signal, stderr: '', files: [] });
    await eventually(() => expect(started.filter(isRunning)).toEqual([]));
  }

  it('while it unpacks', async () => {
    const packed = join(scratchFolder(), 'long.gz');
    const zeros = gzipSync(Buffer.alloc(4 << 20));
    writeFileSync(packed, Buffer.concat([readFileSync(gzipPath), ...Array(2000).fill(zeros)]));
    const sos = start(packed, 'threads');
    await eventually(() => expect(sos.openFiles()).toContainEqual(expect.stringMatching(/sos-.*\(deleted\)/)));
    await expectCleanEnd(sos);
  });

  it('while it waits for stdin', async () => {
    const sos = start(path);
    sos.child.stdin.write('threads\n');
    await sos.hasPrinted();
    await expectCleanEnd(sos);
  });

  it('while it waits for its reader', async () => {
    const sos = start(path, 'dumpheap');
    await sos.hasPrinted();
    await expectCleanEnd(sos);
  });

  it.skipIf(!hasDotnet)('during a walk with a second thread', async () => {
    const sos = start(freshFixture('large-heap').path, 'dumpheap');
    await sos.hasPrinted();
    await expectCleanEnd(sos);
  });

  it.skipIf(!committedDac)("and the DAC's process too", async () => {
    const sos = start(path, '--engine', 'dac', 'dumpheap');
    await sos.hasPrinted();
    await expectCleanEnd(sos, 1);
  });

  it('and a download too', async () => {
    const server = await startSymbolServer({});
    onTestFinished(server.stop);
    const sos = start(path, '--symbol-server', server.url('silent'), 'clrstack');
    await eventually(() => expect(server.requests()).not.toEqual([]));
    await expectCleanEnd(sos, 1);
  });
});

describe.skipIf(process.platform !== 'linux')('a slow reader', () => {
  it('gets all of the output', async () => {
    const { child, ended } = start(path, 'dumpheap');
    let stdout = '';
    for await (const text of child.stdout) {
      stdout += text;
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
    expect(stdout).toBe(await sosText(path, 'dumpheap'));
    expect(await ended).toMatchObject({ status: 0, stderr: '' });
  });
});
