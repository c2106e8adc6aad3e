import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { sosJson, sosText } from '../../support/run-sos.js';

const fixture = () => freshFixture('fsharp');
const plain = (node) => node.text ?? node.display;

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('an F# program, with the %s engine', (engine) => {
  const options = () => ['--binaries', fixture().binaries, '--engine', engine];
  const json = (command: string) => sosJson(fixture().path, command, ...options());

  /** The DAC is started once for all the expressions. */
  async function printed(names: string[]) {
    const commands = names.map((name) => `print Orders.${name}`).join('; ');
    const text = await sosText(fixture().path, commands, '--json', ...options());
    const nodes = text.split(/^(?=\{)/m).map((each) => JSON.parse(each));
    return (read) => Object.fromEntries(names.map((name, at) => [name, read(nodes[at])]));
  }

  it('has the values of its modules, with their records, lists and maps', async () => {
    const { values } = fixture().facts;
    expect((await printed(Object.keys(values)))(plain)).toEqual(values);
  });

  it('has the items of lists, sets and maps in their order', async () => {
    // The empty list is a static of a generic type, whose instantiations the DAC cannot list.
    const { nothing, ...others } = fixture().facts.collections;
    const collections = engine === 'dac' ? others : { nothing, ...others };
    expect((await printed(Object.keys(collections)))(({ items }) => items.map(plain))).toEqual(collections);
  });

  it('has the case and the fields of each union', async () => {
    const { unions } = fixture().facts;
    const caseOf = ({ unionCase, fields = [] }) => ({
      case: unionCase,
      fields: Object.fromEntries(fields.map((field: any) => [field.name, plain(field)])),
    });
    expect((await printed(Object.keys(unions)))(caseOf)).toEqual(unions);
    expect((await printed(['none', 'split']))(plain)).toEqual({
      none: 'None',
      split: expect.stringContaining('Split (Cash, Transfer ("DE02"))'),
    });
  });

  it("has an exception's fields in place of its message", async () => {
    const [id, reason] = fixture().facts.failure;
    expect((await json('pe Orders.failure')).exceptions[0].message).toBe(`OrderFailed (${id}, "${reason}")`);
  });

  it('has the line at which each task waits', async () => {
    const text = await sosText(fixture().path, 'dumpasync', ...options());
    for (const [name, line] of Object.entries(fixture().facts.lines))
      expect(text).toMatch(new RegExp(`Orders.${name}.*Orders\\.fs\\D+${line}\\b`));
  });
});
