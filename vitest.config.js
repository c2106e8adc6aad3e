import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import ListSkipped from './test/support/list-skipped.js';

/** These replace a module of Node's, and so cannot share a worker's modules with other files. */
const MOCKING = ['test/minidump/open.test.ts'];

/** The matrix's files are the smallest and run longest, so by size they would come last and leave a core idle. */
class MatrixFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!moduleId.includes('/matrix/'));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    // One more than the cores, because a worker often waits for a program that it dumps.
    maxWorkers: Math.min(4, availableParallelism() + 1),
    sequence: { sequencer: MatrixFirst },
    ...(process.env.CI === 'true' && { reporters: [new ListSkipped(), 'default'] }),
    testTimeout: 180_000,
    hookTimeout: 600_000,
    restoreMocks: true,
    unstubEnvs: true,
    // Tests that want a symbol server start their own.
    env: { _NT_SYMBOL_PATH: '' },
    projects: [
      { extends: true, test: { name: 'shared', include: ['test/**/*.test.ts'], exclude: MOCKING, isolate: false } },
      { extends: true, test: { name: 'isolated', include: MOCKING } },
    ],
  },
});
