import { describe, expect, it } from 'vitest';
import { findSubcommand, SUBCOMMANDS } from '../../../src/cli/subcommands/registry.js';
import { runSos } from '../../support/run-sos.js';

describe('subcommands', () => {
  it('finds the word after global options, and not inside one or after a dump', () => {
    expect(findSubcommand(['--binaries', 'ps', '--json', 'diff', 'a'])).toEqual({
      name: 'diff',
      words: ['--binaries', 'ps', '--json', 'a'],
    });
    expect(findSubcommand(['app.dmp', 'diff'])).toBeUndefined();
    expect(findSubcommand(['./diff'])).toBeUndefined();
    expect(findSubcommand(['constructor'])).toBeUndefined();
  });

  it.each(Object.keys(SUBCOMMANDS))('explains %s', async (name) => {
    const help = await runSos([name, '--help']);
    expect(help).toEqual({
      status: 0,
      stdout: expect.stringMatching(`\nUsage: sos ${name}[^]*\nGlobal options:`),
      stderr: '',
    });
    expect(await runSos(['help', name])).toEqual(help);
    expect((await runSos(['--help'])).stdout).toContain(`\nsos ${name} `);
  });

  it('explains a subcommand whose arguments are wrong, but leaves --help after two dashes alone', async () => {
    expect(await runSos(['collect', 'app', 'extra', '--type', 'big', '-h'])).toEqual(await runSos(['help', 'collect']));
    expect(await runSos(['triage', '--', '--help'])).toMatchObject({ status: 3 });
  });

  it.each([
    [['diff', '--pahts', '1'], 'unknown option --pahts. Did you mean --paths?'],
    [['diff', '/d', 'b', 'c'], 'diff takes two dumps: sos diff <before> <after>.'],
    [['diff', '-5'], 'unknown option -5. "sos diff --help" shows the form.'],
    [['triage', 'a', '--output='], '--output: the path is empty.'],
    [['diff', '--all=1'], '--all takes no value.'],
    [['collect', '1', '-o'], '-o needs a value: FILE.'],
  ])('refuses %j', async (words, message) => {
    expect(await runSos(words)).toEqual({ status: 2, stdout: '', stderr: `sos: error: ${message}\n` });
  });
});
