import { spawnSync } from 'node:child_process';

/** Gives `isThere`, for `skipIf`. With CI=true a lack is an error instead, so that no test vanishes unnoticed. */
export function neededInCi(isThere: boolean, what: string): boolean {
  if (!isThere && process.env.CI === 'true') throw new Error(`CI needs ${what}.`);
  return isThere;
}

/** Use as `it.skipIf(!hasProgram('xz'))`, and have .ci/run install the program. */
export const hasProgram = (name: string): boolean => neededInCi(!spawnSync(name, ['--help']).error, `${name} on PATH`);

/** Whether to run the tests for which CI has no time. They repeat its tests on more runtimes and platforms. */
export const isExhaustive = process.env.SOS_TEST_EXHAUSTIVE === '1';
