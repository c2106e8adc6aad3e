import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dumpsFolder } from '../../dumps/lib/cache.mjs';
import { triage } from '../../src/triage/triage.js';
import { Session } from '../../src/session/session.js';
import { freshFixture } from './fixtures.js';

/** Triage below the commands. `warnings` are what made it partial. `alter` may change the dump's headers first. */
export async function triageDump(path: string, binaries: string[] = [], alter?: (dump: any) => void): Promise<any> {
  const warnings: string[] = [];
  const partial = (message: string) => void warnings.push(message);
  const reporter = { warn() {}, partial, isPartial: false, progress() {} };
  const session = await Session.open(path, { engine: 'auto', binaries }, reporter);
  try {
    alter?.(session.dump);
    const report = await triage(session);
    return { ...report, warnings, errors: report.findings.filter(({ severity }) => severity === 'error') };
  } finally {
    await session.close();
  }
}

const triaged = new Map<string, Promise<any>>();

/** The same for a fresh fixture with its PDBs, and with its `facts` and `binaries`. Each is read once. */
export function triageFixture(name: string): Promise<any> {
  if (!triaged.has(name)) {
    const { path, binaries, facts } = freshFixture(name);
    triaged.set(
      name,
      triageDump(path, [binaries]).then((triage) => ({ ...triage, facts, binaries })),
    );
  }
  return triaged.get(name)!;
}

/** The line of the `exceptions` program that ends the process in this mode. */
export function endingLine(mode: string): number {
  const lines = readFileSync(join(dumpsFolder, 'programs/exceptions/Endings.cs'), 'utf8').split('\n');
  return lines.findIndex((line) => line.endsWith(`// ${mode}`)) + 1;
}
