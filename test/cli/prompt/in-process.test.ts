import { describe, expect, it, onTestFinished } from 'vitest';
import { CommandRunner } from '../../../src/cli/script/command-runner.js';
import { Interpreter } from '../../../src/cli/script/interpreter.js';
import { extractOptions } from '../../../src/cli/options/global-options.js';
import { answerLine } from '../../../src/cli/prompt/answer-line.js';
import { completerOf } from '../../../src/cli/prompt/completion.js';
import { TerminalReporter } from '../../../src/cli/terminal/terminal-reporter.js';
import { committedFixture } from '../../support/fixtures.js';
import { sosText } from '../../support/run-sos.js';

/** What the prompt's worker holds, with a Ctrl-C that comes at a chosen poll. */
function promptOn(path: string) {
  let [printed, pollsLeft] = ['', Infinity];
  const terminal = {
    writeOut: (bytes: Uint8Array) => void (printed += Buffer.from(bytes).toString()),
    writeError: (text: string) => void (printed += text),
    readIn: () => 0,
    isTerminal: { in: true, out: false, error: false },
    environment: {},
    isInterrupted: () => pollsLeft-- <= 0,
  };
  const runner = new CommandRunner(path, extractOptions([]).options, terminal, new TerminalReporter(terminal));
  const interpreter = new Interpreter(runner);
  onTestFinished(() => runner.close());
  return {
    complete: completerOf(runner),
    async ask(line: string, polls = Infinity) {
      [printed, pollsLeft] = ['', polls];
      await answerLine(interpreter, terminal, line);
      return printed;
    },
  };
}

describe.each(['objects', 'objects-net8'])('Ctrl-C on %s', (name) => {
  const { path, facts } = committedFixture(name);

  it('leaves no cache half built, wherever it comes', async () => {
    const line = `dominators; referrers ${facts.objects.everything.address}; dh -live -stat`;
    const { ask } = promptOn(path);
    let polls = 0;
    let answer: string;
    while ((answer = await ask(line, polls)).endsWith('Stopped.\n')) polls += 1 + (polls >> 2);
    expect(polls).toBeGreaterThan(10);
    expect(answer).toBe(await sosText(path, line));
  });

  it('gives the current thread back', async () => {
    const { ask } = promptOn(path);
    const before = await ask('threads');
    expect(await ask('*registers', 3)).toContain('Stopped.');
    expect(await ask('threads')).toBe(before);
  });
});

describe('completion', () => {
  const { path, facts } = committedFixture('objects');

  it('knows commands, flags and types, wherever a command starts', async () => {
    const { complete } = promptOn(path);
    const generic = facts.objects.genericOfGeneric.type.replace(/[`[<].*/, '');
    const cases: [string, string[]][] = [
      ['CLRT', ['clrthreads']],
      ['r; !gcr', ['gcroot']],
      ['dh -stat !gcr', ['gcroot']],
      ['thread apply all clrs', ['clrstack']],
      ['.foreach (o {dh -sho', ['-short']],
      ['.foreach (o {dh}) {gcroot ${o} -ty', ['-type']],
      ['help .for', ['.foreach']],
      ['dh --format js', ['json', 'jsonl']],
      ['dh -type gen1i', ['Gen1Item']],
      ['statics Objects.ThreadS', [facts.threads[0].threadStatics.type]],
      ['dh -gen Gen1', []],
      ['dh | gre', []],
    ];
    for (const [line, candidates] of cases)
      expect([line, (await complete(line)).candidates]).toEqual([line, candidates]);
    expect((await complete(`dh -type ${generic}<System.Collections.Generic.Dict`)).candidates).toEqual([
      expect.stringMatching(/^".*<System\.String, .*>"$/),
    ]);
  });
});
