import { spawnSync } from 'node:child_process';
import { neededInCi } from './needs.js';

function detect(): boolean {
  if (process.env.SOS_TEST_NO_DOTNET === '1') return false;
  const sdks = spawnSync('dotnet', ['--list-sdks'], { encoding: 'utf8' }).stdout ?? '';
  const canDump = process.platform === 'linux' && process.arch === 'x64' && /^10\./m.test(sdks);
  return neededInCi(canDump, 'the .NET 10 SDK on Linux x64 to make fresh dumps');
}

/** Whether fresh dumps can be made here. Use as `describe.skipIf(!hasDotnet)`. */
export const hasDotnet = detect();
