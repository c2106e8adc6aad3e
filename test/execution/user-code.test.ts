import { expect, it } from 'vitest';
import { isFrameworkModule } from '../../src/execution/user-code.js';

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
