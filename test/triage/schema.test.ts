import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

it('has a schema that matches the types of the report', () => {
  const { status, stderr } = spawnSync(process.execPath, ['scripts/generate-schema.mjs', '--check'], {
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([0, '']);
});
