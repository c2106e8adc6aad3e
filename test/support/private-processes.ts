import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { entering, UNSHARE } from './namespaces.mjs';

export interface Started {
  child: ChildProcess;
  pid: number;
  stdout: string;
  stderr: string;
  /** Settles once nobody holds its output open any more. */
  status: Promise<number | null>;
}

/** A TMPDIR for the running test alone, so that it meets no other program's diagnostics socket. */
export function privateProcesses() {
  const folder = mkdtempSync(join(tmpdir(), 'sos-'));
  const environment = { TMPDIR: folder };
  const started: Started[] = [];
  onTestFinished(async () => {
    for (const { child } of started) for (const signal of ['SIGTERM', 'SIGCONT'] as const) child.kill(signal);
    await Promise.all(started.map(({ status }) => status));
    rmSync(folder, { recursive: true, force: true });
  });

  function start([file, ...args]: string[], variables: Record<string, string> = {}): Started {
    const child = spawn(file, args, { cwd: folder, env: { ...process.env, ...environment, ...variables } });
    const status = once(child, 'close').then(([code]) => code);
    const program = { child, pid: child.pid!, stdout: '', stderr: '', status };
    for (const stream of ['stdout', 'stderr'] as const)
      child[stream].setEncoding('utf8').on('data', (text) => (program[stream] += text));
    started.push(program);
    return program;
  }
  return { folder, environment, start };
}

/** `sos ps` looks into every container that it can see, so its tests run in a PID namespace of their own. */
export async function privateNamespace() {
  const { folder, start } = privateProcesses();
  // The namespace and all in it end with its first process, which the end of this test's pipe ends.
  const first = start([...UNSHARE, 'sh', '-c', 'echo; exec cat']);
  onTestFinished(() => void first.child.stdin!.end());
  await until(() => first.stdout);
  const enter = entering(first.pid);
  const startInside: typeof start = (words, variables) => start([...enter, ...words], variables);
  async function sos(...words: (string | number)[]) {
    const run = startInside([process.execPath, resolve('dist/sos.cjs'), ...words.map(String)]);
    return { status: await run.status, stdout: run.stdout, stderr: run.stderr };
  }
  return { folder, start: startInside, sos };
}

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 110_000, interval: 20 });
