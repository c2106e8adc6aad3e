import { spawnSync } from 'node:child_process';
import { describe, expect, it, vi } from 'vitest';
import { host } from '../../src/common/host.js';
import { batchCommandLine } from '../../src/processes/windows/batch-files.js';
import { scratchFolder } from '../support/patched-dump.js';
import { runSos } from '../support/run-sos.js';

describe('on macOS', () => {
  it.each([
    ['run', (folder: string) => ['--dump-dir', folder, `${folder}/missing`]],
    ['collect', (folder: string) => [String(spawnSync('true').pid), '-o', `${folder}/app.dmp`]],
  ])('%s first says that its dumps cannot be read', async (name, wordsIn) => {
    vi.spyOn(host, 'platform', 'get').mockReturnValue('darwin');
    const { stderr } = await runSos([name, ...wordsIn(scratchFolder())]);
    expect(stderr).toMatch(/^sos: warning: on macOS.* Mach-O cores, which sos cannot read.*\nsos: error: /);
  });
});

// Wine's cmd.exe expands a variable twice, so the tests under Wine cannot show the first of these.
describe('the command line of a batch file', () => {
  it('keeps a percent sign from naming a variable', () => {
    expect(batchCommandLine('a.cmd', ['%OS%'])).toBe('a.cmd "%%cd:~,%OS%%cd:~,%"');
  });

  it('refuses a line break, at which cmd.exe would drop the rest', () => {
    expect(() => batchCommandLine('a.cmd', ['one\ntwo'])).toThrow('line break');
  });
});
