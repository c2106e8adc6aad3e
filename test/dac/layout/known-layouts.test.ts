import { beforeAll, describe, expect, it } from 'vitest';
import { runtimePack } from '../../../dumps/lib/runtimes.mjs';
import { descriptorFromFile } from '../../../src/dac/target/find-descriptor.js';
import { KNOWN_RUNTIMES, layoutOf } from '../../../src/dac/layout/known-runtimes.js';
import { VERSIONS } from '../../../src/dac/layout/layout.js';
import { Structs } from '../../../src/dac/layout/structs.js';
import { Memory } from '../../../src/minidump/memory.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { foreignDump } from '../../support/foreign.js';
import { openProcess } from '../../support/open-process.js';
import { absencesOn, patternOf } from './absences.js';
import { type NameKind, namesInCode } from './names-in-code.js';

const NO_MEMORY = new Memory({ read: () => 0 }, 8);

/** There are dumps only from x64, so that descriptor stands in for the one of arm64. */
async function descriptorOf(version: number, os: string) {
  const { session, clr } =
    os === 'windows'
      ? await openProcess(foreignDump(`shop-${version}.0-win-x64-heap.dmp`).path, 'builtin', [
          runtimePack(`${version}.0.0`, 'win-x64'),
        ])
      : await openProcess(freshFixture(`objects@${version}.0`).path, 'builtin');
  const descriptor = descriptorFromFile(clr.target);
  await session.close();
  return descriptor;
}

function resolves(structs: Structs, name: string, kind: NameKind, constants: string[]): boolean {
  if (kind === 'field') return structs.has(name as `${string}.${string}`);
  return kind === 'global' ? structs.hasGlobal(name) : constants.some((constant) => patternOf(name).test(constant));
}

describe('the names by which the code reads the runtime', () => {
  let names: Map<string, NameKind>;
  beforeAll(() => void (names = namesInCode()), 120_000);

  it('are all found, also those that are passed along or put together', () => {
    for (const name of [
      'Thread.OSId',
      'Thread.GCHandle',
      'Module.TypeRefToMethodTableMap',
      'FCallMethodDesc.!',
      'AppDomain',
    ])
      expect(names.has(name), name).toBe(true);
    // A name of the type `string` would hide its fields from this test.
    expect([...names.keys()].filter((name) => name.includes('*'))).toEqual(['*Identifier', '*VtableDistance']);
  });

  for (const runtime of KNOWN_RUNTIMES) {
    const { majorVersion, platforms, needsDescriptor } = runtime;
    for (const platform of Object.keys(platforms)) {
      it.skipIf(needsDescriptor && !hasDotnet)(`resolve on .NET ${majorVersion} ${platform}`, async () => {
        expect(VERSIONS).toContain(majorVersion);
        const [os, architecture] = platform.split(' ');
        const layout = layoutOf(runtime, { os, architecture } as never);
        const descriptor = needsDescriptor ? await descriptorOf(majorVersion, os) : undefined;
        const structs = new Structs(NO_MEMORY, layout, undefined, descriptor);
        const constants = [...layout.tables, descriptor].flatMap((table) => Object.keys(table?.constants ?? {}));
        const missing = [...names]
          .filter(([name, kind]) => !resolves(structs, name, kind, constants))
          .map(([name]) => name);

        const absences = absencesOn(`${majorVersion} ${platform}`);
        const isExcused = (name: string) => absences.some((absence) => absence.test(name));
        expect(missing.filter((name) => !isExcused(name))).toEqual([]);
        // An excuse that is no longer true, or is too wide, could hide the next hole.
        expect([...names.keys()].filter((name) => isExcused(name) && !missing.includes(name))).toEqual([]);
        expect(absences.filter((absence) => !missing.some((name) => absence.test(name)))).toEqual([]);
      });
    }
  }
});
