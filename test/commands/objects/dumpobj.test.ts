import { describe, expect, it } from 'vitest';
import { committedDac } from '../../support/dac.js';
import { asciiOnly, parseFields, parseLabels } from '../../support/dotnet-dump-tables.js';
import { committedFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { expectValue } from '../../support/value-facts.js';

const { path, facts, answer, commands } = committedFixture('objects');
const recorded = (name: string) => commands.filter((command) => command.startsWith(`${name} `));
const fieldNamed = (result: any, name: string) => result.fields.find((field: any) => field.name === name);

/** What both tools print alike. dotnet-dump leaves the type of many fields 0, prints floats its own way, and misplaces static structs. */
function comparable(text: string) {
  const raw = asciiOnly(text).replace(/^([0-9a-f]{16} .*?)( = .*| \(not initialized\))$/gm, '$1');
  const labels = parseLabels(raw.replace(/\b[0-9A-F]{16}\b/g, (hex) => hex.toLowerCase()));
  const fields = parseFields(raw).map(({ token, offset, attribute, value, name, type, isValueType }: any) => ({
    token,
    offset,
    attribute,
    name,
    value:
      /Single|Double/.test(type) || (attribute === 'static' && isValueType && value.length === 16)
        ? ''
        : value.toLowerCase(),
  }));
  for (const ownWay of ['Value', 'String', 'Content', 'Context']) delete labels[ownWay];
  // The DAC gives String's base size without the terminator.
  if (labels.Name === 'System.String') delete labels.BaseSize;
  return { labels, fields };
}

const engines = committedDac ? ['builtin', 'dac'] : ['builtin'];

describe.each(engines)('on the %s engine', (engine) => {
  /** Many commands on one load of the dump. */
  async function textsOf(list: string[]): Promise<string[]> {
    const text = await sosText(path, list.join(' !eeversion !'), '--engine', engine);
    return text.split(/^\d+\.\d+\.\d+\.\d+\n[^]*?^Runtime: .*\n/m);
  }

  it.each(['dumpobj', 'dumpvc', 'dumpmt', 'dumpclass'])(
    '%s prints the labels and fields of dotnet-dump',
    async (name) => {
      // dotnet-dump cannot name an emitted type, and its DAC refuses arrays of pointers.
      const list = recorded(name).filter(
        (command) => !/Unloaded Type|Invalid object|invalid CLASS/.test(answer(command)),
      );
      expect(list.length).toBeGreaterThan(5);
      const texts = await textsOf(list);
      for (const [index, command] of list.entries())
        expect(comparable(texts[index]), command).toEqual(comparable(answer(command)));
    },
  );

  it('dumpobj gives every field the value that the program reported', async () => {
    // The DAC does not tell where the metadata of an emitted type is.
    const objects = Object.values<any>(facts.objects).filter(
      (object) => object.fields && (engine !== 'dac' || object !== facts.objects.emitted),
    );
    const { stdout, status } = await runSos([path, '--engine', engine, '--json', 'do', '-'], {
      stdin: objects.map(({ address }) => address).join('\n'),
    });
    expect(status).toBe(0);
    for (const [index, result] of JSON.parse(stdout).results.entries()) {
      expect(result.methodTable).toBe(objects[index].methodTable);
      for (const [name, fact] of Object.entries(objects[index].fields))
        expectValue(fieldNamed(result, name), fact, `${result.type}.${name}`);
    }
  });

  it('dumpclass gives statics, and each thread its own thread statics', async () => {
    for (const { methodTable, fields } of Object.values<any>(facts.statics)) {
      const result = await sosJson(path, `dumpclass ${methodTable}`, '--engine', engine);
      for (const [name, fact] of Object.entries(fields))
        expectValue(fieldNamed(result, name), fact, `${result.type}.${name}`);
    }
    const result = await sosJson(path, `dumpclass ${facts.threads[0].threadStatics.methodTable}`, '--engine', engine);
    for (const { osId, threadStatics } of facts.threads) {
      for (const [name, fact] of Object.entries(threadStatics.fields)) {
        expectValue(
          fieldNamed(result, name).threads.find((thread: any) => thread.osId === osId),
          fact,
          `${name} of ${osId}`,
        );
      }
    }
  });
});

describe('dumpobj', () => {
  it('gives the whole text of a string, whatever it holds', async () => {
    for (const name of ['emptyString', 'longString', 'controlString', 'unicodeString', 'loneSurrogateString']) {
      expect((await sosJson(path, `do ${facts.objects[name].address}`)).string).toBe(facts.objects[name].value);
    }
  });

  it('keeps control characters out of text', async () => {
    const text = await sosText(path, `do -nofields ${facts.objects.controlString.address}`);
    expect(text.trimEnd().split('\n').at(-1)).toMatch(/^String: .*\\n/);
    expect(text).not.toMatch(/[^\P{Cc}\n]/u);
  });

  it.each(['boxedInt', 'boxedEnum', 'boxedDecimal'])('shows the value in %s', async (name) => {
    expect(parseLabels(await sosText(path, `do ${facts.objects[name].address}`)).Value).toBe(facts.objects[name].value);
  });

  it('says when a static constructor has not run', async () => {
    expect((await sosJson(path, `dumpclass ${facts.types.uninitialised.methodTable}`)).isInitialized).toBe(false);
  });

  const { address, methodTable } = facts.objects.everything;
  it.each([
    ['0', 'it is null'],
    ['12345678', 'the dump holds no memory there'],
    [methodTable, 'it is the method table of Objects.Everything'],
    [(Number(address) + 16).toString(16), `it lies 16 bytes into the Objects.Everything at ${address}`],
  ])('says in one line what is at %s instead', async (wrong, reason) => {
    const { status, stdout, stderr } = await runSos([path, 'dumpobj', wrong]);
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(`is not an object: ${reason}`)]);
  });
});
