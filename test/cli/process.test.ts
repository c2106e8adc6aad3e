import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { committedFixture } from '../support/fixtures.js';

const { path, facts } = committedFixture('objects');

function shell(script: string) {
  const preamble = 'set -o pipefail; sos() { "$NODE" dist/sos.cjs "$DUMP" "$@"; };';
  const { status, stdout, stderr } = spawnSync('bash', ['-c', preamble + script], {
    env: { ...process.env, NODE: process.execPath, DUMP: path },
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}

describe.skipIf(process.platform !== 'linux')('the sos process', () => {
  it('pipes addresses into a second sos', () => {
    const { methodTable, count } = facts.groups.gen1;
    expect(shell(`sos dumpheap -mt ${methodTable} -short | sos dumpobj - | grep -c '^Name: .*Gen1Item$'`)).toEqual({
      status: 0,
      stdout: `${count}\n`,
      stderr: '',
    });
  });

  it('ends quietly, with status 0, when its reader goes', () => {
    expect(shell(`sos ${"'!dumpheap' ".repeat(20)} | head -1`)).toEqual({
      status: 0,
      stdout: expect.stringMatching(/Address +MT +Size\n$/),
      stderr: '',
    });
  });

  it('says once that its output cannot be written, and stops', () => {
    expect(shell('sos ".foreach (a {dh -short}) {do a; dh}; threads" > /dev/full')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^sos: error: cannot write the output: ENOSPC.*\n$/),
    });
  });

  it('does not mind a closed stdout or stderr', () => {
    expect(shell('sos threads >&- && sos do 8 2>&-')).toEqual({ status: 1, stdout: '', stderr: '' });
  });

  it('does not mind a closed stdin', () => {
    expect(shell('sos <&-')).toEqual({ status: 0, stdout: '', stderr: '' });
  });
});
