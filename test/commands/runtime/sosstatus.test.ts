import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { committedFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, binaries } = committedFixture('stacks');
const { write } = scratchFolder();

test('sosstatus describes a heap dump, and names the PDB that it lacks', async () => {
  const text = await sosText(path, 'sosstatus');
  for (const line of [/^Kind: +heap$/m, /^System: +linux x64$/m, /^Runtime: +\.NET 10\./m, /^Engine: +builtin$/m]) {
    expect(text).toMatch(line);
  }
  expect(text).toMatch(/Stacks\.pdb \(source lines\)\nName their folder with --binaries/);
  expect(await sosText(path, 'sosstatus', '--binaries', binaries!)).not.toContain('Stacks.pdb');
});

test('sosstatus says that --engine chose the engine', async () => {
  expect((await sosJson(path, 'sosstatus', '--engine', 'builtin')).engineReason).toContain('--engine');
});

test('sosstatus gives the sizes of a truncated dump, and why its runtime does not open', async () => {
  const whole = readFileSync(path);
  const { status, stdout } = await runSos([write('cut', whole.subarray(0, 1 << 20)), '--json', 'sosstatus']);
  expect(status).toBe(4);
  expect(JSON.parse(stdout)).toMatchObject({
    truncation: { expectedSize: whole.length, actualSize: 1 << 20 },
    engine: null,
    engineReason: expect.stringContaining("truncated before the runtime's own data"),
  });
});
