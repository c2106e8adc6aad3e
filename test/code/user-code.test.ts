import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { isFrameworkModule } from '../../src/code/user-code.js';
import { hasDotnet } from '../support/dotnet.js';
import { scratchFolder } from '../support/dump-builder-bytes.js';
import { freshFixture } from '../support/fixtures.js';
import { sosJson } from '../support/run-sos.js';

const { folder, write } = scratchFolder();

it.each([
  ['/usr/share/dotnet/shared/Microsoft.AspNetCore.App/10.0.0/Anything.dll', 'unsigned', true],
  ['C:\\app\\System.Text.Json.dll', 'signed', true],
  ['/app/xunit.core.dll', 'signed', true],
  ['/app/nunit.framework.dll', 'unreadable', true],
  ['/app/NUnit.Samples.dll', 'unsigned', false],
  ['/app/Systematic.dll', 'signed', false],
])('%s, %s, is part of a framework: %s', (path, key, expected) => {
  const metadata = { assembly: () => ({ publicKey: Buffer.alloc(key === 'signed' ? 160 : 0) }) };
  const images = {
    assemblyName: () => /([^\\/]+)\.dll$/.exec(path)![1],
    metadata: () => (key === 'unreadable' ? undefined : metadata),
  };
  expect(isFrameworkModule({ images } as any, { path } as any)).toBe(expected);
});

it.skipIf(!hasDotnet)('takes the program for the user’s where only a library’s embedded PDB is found', async () => {
  const { path, binaries } = freshFixture('code');
  for (const file of ['Code.dll', 'Embedded.dll']) write(file, readFileSync(join(binaries, file)));
  const { modules } = await sosJson(path, 'list mod', '--binaries', folder);
  expect(modules.filter(({ name }: any) => ['Code', 'Embedded'].includes(name))).toMatchObject([
    { name: 'Code', hasPdb: false, isUserCode: true },
    { name: 'Embedded', hasPdb: true, isUserCode: true },
  ]);
});
