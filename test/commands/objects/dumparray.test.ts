import { describe, expect, it } from 'vitest';
import { parseElements, parseLabels } from '../../support/dotnet-dump-tables.js';
import { committedFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { expectValue } from '../../support/value-facts.js';

const { path, facts, answer } = committedFixture('objects');
const arrays = Object.entries<any>(facts.objects).filter(([, { elements }]) => elements);

describe('dumparray', () => {
  it.each(arrays)('gives the bounds and values that the program reported for %s', async (name, fact) => {
    const { array, elements } = await sosJson(path, `dumparray ${fact.address}`);
    expect(array).toMatchObject({ lengths: fact.lengths, lowerBounds: fact.lowerBounds });
    expect(elements).toHaveLength(fact.elements.length);
    for (const [index, element] of elements.entries()) expectValue(element, fact.elements[index], `${name}[${index}]`);
  });

  // The DAC refuses arrays of pointers, and dotnet-dump misreads lower bounds.
  it.each(arrays.filter(([name]) => !/pointer|lowerBound/.test(name)))(
    'prints the indexes and addresses of dotnet-dump for %s',
    async (_, { address }) => {
      const [ours, theirs] = [await sosText(path, `dumparray ${address}`), answer(`dumparray ${address}`)];
      expect(parseElements(ours)).toEqual(parseElements(theirs));
      const { MethodTable, Size, Array, EEClass } = parseLabels(theirs);
      expect(parseLabels(ours)).toMatchObject({ MethodTable, Size, Array, EEClass });
    },
  );

  it('shows part of an array, of any rank', async () => {
    const { intArray, rank3Array } = facts.objects;
    const command = `dumparray -start 2 -length 3 ${intArray.address}`;
    expect(parseElements(await sosText(path, command))).toEqual(parseElements(answer(command)));
    const part = parseElements(await sosText(path, `dumparray -start 2 -length 3 ${rank3Array.address}`));
    expect(part).toEqual(parseElements(answer(`dumparray ${rank3Array.address}`)).slice(2, 5));
  });

  it('shows the fields of each struct with -details', async () => {
    const { address, elements: expected } = facts.objects.structWithReferenceArray;
    const { elements } = await sosJson(path, `dumparray -details ${address}`);
    for (const [index, { fields }] of expected.entries()) {
      for (const [name, fact] of Object.entries(fields))
        expectValue(
          elements[index].details.fields.find((field: any) => field.name === name),
          fact,
          name,
        );
    }
  });

  it.each([
    [facts.objects.everything.address, 'is not an array: it is an object of type Objects.Everything'],
    [`-start 10 ${facts.objects.intArray.address}`, 'the array has 10 elements'],
  ])('fails on %s', async (words, message) => {
    expect(await runSos([path, `dumparray ${words}`])).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});
