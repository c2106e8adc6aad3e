import { existsSync, linkSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { cached } from '../../../dumps/lib/cache.mjs';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { documentsIn } from '../../support/values.js';

/** A fresh Native AOT dump. `alone` has the program and not its .dbg file. */
export function aotDump(name: string) {
  const { path, binaries, facts } = freshFixture(name);
  const programOnly = cached(join(dirname(path), 'program-only'), (draft: string) => {
    mkdirSync(draft);
    if (existsSync(join(binaries, 'Aot')) && /gcore|kernel/.test(name))
      linkSync(join(binaries, 'Aot'), join(draft, 'Aot'));
  });
  const reader = (folder: string) => {
    const run = (...lines: string[]) => runSos([path, '--binaries', folder, '--json'], { stdin: lines.join('\n') });
    /** The JSON of each line, all of which must succeed. */
    async function ask(...lines: string[]): Promise<any[]> {
      const { status, stdout, stderr } = await run(...lines);
      expect([status, stderr]).toEqual([0, '']);
      return documentsIn(stdout);
    }
    return { run, ask };
  };
  return { path, binaries, facts, ...reader(binaries), alone: reader(programOnly) };
}
