import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { objectAt } from '../../../src/heap/managed-object.js';
import { field } from '../../../src/heap/shapes/field.js';
import { Shape } from '../../../src/heap/shapes/shape.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

const { path, facts } = committedFixture('objects');
const { session, clr, messages } = await openProcess(path, 'builtin');
const { address, type, fields } = facts.objects.everything;
const everything = objectAt(clr, Number(address))!;
const spec = { type, assembly: 'Objects' };

describe('a shape', () => {
  beforeEach(() => void messages.splice(0));
  afterAll(() => session.close());

  it('reads a field by whichever of its names the type has', () => {
    const shape = new Shape({ ...spec, type: ['Renamed', type], fields: { number: field.i32('Newer', 'Int32') } });
    expect(shape.view(everything).number).toBe(Number(fields.Int32.value));
    expect(messages).toEqual([]);
  });

  it('names the type and a missing field, even to a caller that passes over errors', () => {
    const view = new Shape({ ...spec, fields: { gone: field.i32('Gone'), number: field.i32('Int32') } }).view(
      everything,
    );
    expect([view.number, messages]).toEqual([Number(fields.Int32.value), []]);
    expect(ifReadable(() => view.gone)).toBeUndefined();
    expect(messages).toEqual([`sos cannot read this version of ${type}: it has no field Gone.`]);
  });

  it('refuses a field that is stored in another way', () => {
    const shape = new Shape({ ...spec, fields: { number: field.i32('UInt64') } });
    expect(() => shape.view(everything).number).toThrow('its field UInt64 is of another type');
  });

  it('lets a field be absent only outside its versions', () => {
    const versioned = { later: field.i32('Gone').since(2), expected: field.i32('Gone').since(1) };
    const view = new Shape({ ...spec, fields: versioned }).view(everything);
    expect([view.later, messages]).toEqual([undefined, []]);
    expect(() => view.expected).toThrow('it has no field Gone');
  });

  it("does not take a program's type for the core library's of the same name", () => {
    const shape = new Shape({ type, fields: { number: field.i32('Int32') } });
    expect(shape.tryView(everything)).toBeUndefined();
    expect(() => shape.view(everything)).toThrow('was found in place of');
  });

  it('fits any type with the fields if it is structural', () => {
    const having = (name: string) =>
      new Shape({ type: 'Other', isStructural: true, fields: { number: field.i32(name) } });
    expect(having('Int32').tryView(everything)?.number).toBe(Number(fields.Int32.value));
    expect([having('Gone').tryView(everything), messages]).toEqual([undefined, []]);
  });

  it('reads a static', () => {
    const shape = new Shape({ ...spec, type: 'Objects.Statics', statics: { text: field.string('Text') } });
    expect(shape.static(clr, 'text')).toBe(facts.statics.plain.fields.Text.value);
  });
});
