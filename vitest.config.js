import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** These replace a module of Node's, and so cannot share a worker's modules with other files. */
const MOCKING = ['test/minidump/open.test.ts'];

export default defineConfig({
  test: {
    // One more than the cores, because a worker often waits for a program that it dumps.
    maxWorkers: Math.min(4, availableParallelism() + 1),
    testTimeout: 120_000,
    hookTimeout: 600_000,
    restoreMocks: true,
    unstubEnvs: true,
    projects: [
      { extends: true, test: { name: 'shared', include: ['test/**/*.test.ts'], exclude: MOCKING, isolate: false } },
      { extends: true, test: { name: 'isolated', include: MOCKING } },
    ],
  },
});
