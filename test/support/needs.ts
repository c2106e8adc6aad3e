import { spawnSync } from 'node:child_process';

/** Gives `isThere`, for `skipIf`. With CI=true a lack is an error instead, so that no test vanishes unnoticed. */
export function neededInCi(isThere: boolean, what: string): boolean {
  if (!isThere && process.env.CI === 'true') throw new Error(`CI needs ${what}.`);
  return isThere;
}

/** Use as `it.skipIf(!hasProgram('xz'))`, and have .ci/run install the program. */
export const hasProgram = (name: string): boolean => neededInCi(!spawnSync(name, ['--help']).error, `${name} on PATH`);
