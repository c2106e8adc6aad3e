// Holds the results of syncblk, clrthreads and pe against the facts of the `locks` and `exceptions` programs.
import { expect } from 'vitest';

export const SAMPLES = 'inner aggregate rethrown async remote dynamic hardware unthrown cycle'.split(' ');

const ROLES_BY_KERNEL_NAME = {
  '.NET Debugger': 'debugger',
  '.NET Server GC': 'server GC',
  '.NET BGC': 'background GC',
  '.NET Finalizer': 'finalizer',
  '.NET Tiered Com': 'tiered compilation',
  '.NET Tiered JIT': 'tiered compilation',
  '.NET TP Worker': 'pool worker',
  '.NET TP Gate': 'pool gate',
  '.NET TP Wait': 'pool wait',
  '.NET Timer': 'timer',
};

export const depthFirst = (facts) => [facts, ...facts.inner.flatMap(depthFirst)];
export const simpleName = (method: string) => /\.([^.]+)\(/.exec(method)![1];

export function expectRoles({ specialThreads }, facts): void {
  const roles = specialThreads.map(({ osId, role }) => [facts.kernelNames[osId], role]);
  for (const [name, role] of roles) expect([name, role]).toEqual([name, ROLES_BY_KERNEL_NAME[name] ?? null]);
  expect(roles.map(([, role]) => role)).toEqual(expect.arrayContaining(Object.values(ROLES_BY_KERNEL_NAME)));
}

export function expectLocks({ syncBlocks, thinLocks, lockObjects }, facts): void {
  const byAddress = (a, b) => Number(a.address) - Number(b.address);
  const names = (waiters, kind: string) => waiters.filter((one) => one.kind === kind).map(({ name }) => name);
  const listed = [...syncBlocks, ...thinLocks, ...lockObjects].map((lock) => ({
    address: lock.object,
    owner: lock.owner?.name ?? null,
    timesEntered: lock.recursion,
    entering: names(lock.waiters, 'enter'),
    waiting: names(lock.waiters, 'wait'),
  }));
  expect(listed.sort(byAddress)).toEqual(Object.values(facts.locks).sort(byAddress));
}

/** For the result of `pe -lines`. */
export function expectExceptionAsThrown({ exceptions }, sample): void {
  const actual = exceptions.map(({ address, type, message, hresult, frames }) => ({
    address,
    type,
    message,
    hresult: Number(hresult),
    frames: frames.map(({ method, line = 0 }) => ({ method: simpleName(method), line })),
  }));
  expect(actual).toEqual(depthFirst(sample).map((facts) => ({ ...facts, inner: undefined })));
}
