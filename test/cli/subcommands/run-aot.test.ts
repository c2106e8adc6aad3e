import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { build } from '../../../dumps/lib/build.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { hasDotnet } from '../../support/dotnet.js';
import { privateProcesses, until } from '../../support/private-processes.js';

const SOS = fileURLToPath(new URL('../../../dist/sos.cjs', import.meta.url));

function setUp() {
  const { folder, start } = privateProcesses();
  const app = build(specNamed('hangs+aot'));
  const sosRun = (...words: string[]) =>
    start([
      'env',
      'DOTNET_gcServer=0',
      'DOTNET_GCgen0size=4000000',
      process.execPath,
      SOS,
      'run',
      '--json',
      '-o',
      'report.json',
      '--',
      ...words,
    ]);
  const findings = () => JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8')).dumps[0].findings;
  return { folder, app, sosRun, findings };
}

describe.skipIf(!hasDotnet)('sos run on a Native AOT program', () => {
  it('asks for the full dump of its crash', async () => {
    const { app, sosRun, findings } = setUp();
    expect(await sosRun(join(app, 'Aot'), 'exceptions', 'unhandled').status).toBe(134);
    expect(findings()).toMatchObject([
      { kind: 'unhandled-exception', location: { file: '/src/exceptions/Program.cs' } },
    ]);
  });

  it('dumps its hang with the createdump beside it', async () => {
    const { app, sosRun, findings } = setUp();
    const sos = sosRun(join(app, 'Aot'), 'hangs', 'stuck');
    await until(() => sos.stdout.includes('FACTS'));
    sos.child.kill('SIGALRM');
    expect(await sos.status).toBe(124);
    expect(findings().map(({ kind }) => kind)).toContain('deadlock');
  });

  it('says so if no createdump is beside it, and still runs it', async () => {
    const { folder, app, sosRun } = setUp();
    cpSync(join(app, 'Aot'), join(folder, 'Aot'));
    const sos = sosRun('./Aot', 'exceptions', 'unhandled');
    expect(await sos.status).toBe(134);
    expect(sos.stderr).toMatch(/no dump can be taken: .*no createdump lies beside it/);
  });
});
