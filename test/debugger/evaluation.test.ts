import { describe, expect, it } from 'vitest';
import { liveCommand, liveSos, marked, type Build } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';
import { isExhaustive } from '../support/needs.js';

const program = 'evaluating';
const BUILDS: Build[] = isExhaustive
  ? ['8.0', '9.0', '10.0', '11.0'].flatMap((runtime) =>
      (['Debug', 'Release'] as const).map((configuration) => ({ runtime, configuration })),
    )
  : [{ runtime: '8.0', configuration: 'Debug' }];

async function stoppedAt(mark: string, build: Build = {}) {
  const sos = liveSos([...liveCommand({ program, ...build }), 'Values']);
  await sos.text(`break ${marked(mark, program).place}; run; go`);
  /** What follows the name on the first line, or else the error. */
  const answer = async (line: string) => {
    const { stdout, stderr } = await sos.ask(line);
    return stdout ? stdout.split('\n')[0].replace(/^.*? = /, '') : stderr;
  };
  return { ...sos, answer };
}

describe.skipIf(!hasDotnet).each(BUILDS)('a $configuration build on .NET $runtime', (build) => {
  it('calls methods', async () => {
    const { answer, output } = await stoppedAt('second', build);
    const [greeting, shelf, mixed] = /^dog (.*)/m.exec(output())![1].split(' | ');
    for (const [line, expected] of [
      ['funceval Animal::Greet dog "you"', `"${greeting}"`],
      ['funceval kennel.Describe(1.5)', `"${shelf}"`],
      [`print Tools.Mixed(true, 'c', 0.5, 1.25, 7, tally)`, `"${mixed}"`],
      ['funceval Sound dog', '"woof"'],
      ['print $result.Length', '4'],
      ['print Tools.Twice(Tools.Twice(count)) + 1', '17'],
      ['print Tools.Kind(5000000000)', '"long 5000000000"'],
      ['print Tools.Kind(Size.Large)', '"object Large"'],
      ['print Tools.Larger(dog.Size)', 'Medium'],
      ['print Tools.Same<long>(3).GetType().get_Name()', '"Int64"'],
      ['print dogs.Total()', '1'],
      ['print tally.Bump() + tally.Count', '12'],
      ['print false && dog.Computed() > 0', 'false'],
      ['print dog.Computed', /is a property that Evaluating.Dog computes/],
      ['print dog.Computed()', '10'],
      ['newobj Dog "Fido" Size.Large', /Evaluating.Dog/],
      ['funceval dogs.Add($result)', /gives no value/],
      ['print dogs[1].Name', '"Fido"'],
      ['newobjnc Dog', /Evaluating.Dog/],
      ['funceval GC.Collect', /gives no value/],
      ['print $result.Name', 'null'],
      ['newobj Shelf<int[]>', /Shelf<System.Int32\[\]>/],
      ['newstr "two  words"', '"two  words"'],
      ['funceval Tools::Fail', /threw System.FormatException "from a call"/],
      ['funceval dogs.Add(kennel)', /no method Add takes \(Evaluating.Kennel\)/],
      ['funceval dog.Grete()', /Did you mean .?Greet/],
    ] as const) {
      const matcher = typeof expected === 'string' ? expected : expect.stringMatching(expected);
      expect.soft(await answer(line), line).toEqual(matcher);
    }
  });

  it("changes variables, and so the program's output", async () => {
    const { answer, text, line, output } = await stoppedAt('second', build);
    for (const [assignment, expected] of [
      ['count 40', '40'],
      ['argument = argument + 1', '2'],
      ['captured=-9', '-9'],
      ['Motto "new"', '"new"'],
      ['words[1] "element"', '"element"'],
      ['scores["a"] 2.5', '2.5'],
      ['dog.Name "Rover"', '"Rover"'],
      ['kennel.Item new Dog("Inner", Size.Small)', /Evaluating.Dog/],
      ['$result.Age 2', '2'],
      ['$result null', /no variable, field or element/],
      ['dog.Size Large', 'Large'],
      ['dog.Age 6', '6'],
      ['dog.Price -10.25', '-10.25'],
      ['dog.Tag 77', /77/],
      ['tally.Label "young"', '"young"'],
      ['dog.Tally tally', /Tally/],
      ['tally.Label null', 'null'],
      ['count "text"', /count is of type System.Int32, and cannot hold/],
      ['dog.Size 300', /cannot hold/],
      ['kennel.Item dogs', /is of type Evaluating.Dog, and cannot hold/],
      ['dogs.Count 0', /no variable, field or element/],
    ] as const) {
      const matcher = typeof expected === 'string' ? expected : expect.stringMatching(expected);
      expect.soft(await answer(`set ${assignment}`), assignment).toEqual(matcher);
    }
    await text('newstr other');
    expect(await line(`setip ${marked('first', program).line}`)).toBe(marked('first', program).line);
    await text('delete; go');
    expect(output().split('\n').slice(1)).toEqual([
      'count 41',
      'end 2 -9 new :5 element 2.5 Rover Inner',
      'fields Large 6 -10.25 77 young:5 getters 0',
      '',
    ]);
  });

  it('aborts a call at its time limit, and stops inside one on request', async () => {
    const { answer, json, text, line, output } = await stoppedAt('second', build);
    expect(await answer('funceval -timeout 0.3 Tools::Forever')).toMatch(/has not returned in 0.3 s, and was aborted/);
    await text(`break ${marked('twice', program).place}`);
    expect(await answer('print Tools.Twice(4)')).toBe('8');
    expect(await line('funceval -break Tools::Twice 5')).toBe(marked('twice', program).line);
    expect(await text('where')).toMatch(/Tools.Twice[^]*Program.Values[^]*Program.Main/);
    expect(await text('up; gcroot kennel')).toContain('Program.Values');
    expect(await json('go')).toMatchObject({ reason: 'evaluation', frame: { line: marked('second', program).line } });
    expect(await answer('print $result')).toBe('10');

    await text('set words[1] "abcd"');
    const characters = Number((await json('dumpobj words[1]')).address) + 12;
    await text(`writememory ${characters.toString(16)} 6 7a 0`);
    expect(await answer('writememory 10 1 0')).toMatch(/has no memory/);
    expect(await json('go')).toMatchObject({ reason: 'exit', exitStatus: 0 });
    expect(output()).toMatch(/count 4\n.* zzzd /);
  });
});
