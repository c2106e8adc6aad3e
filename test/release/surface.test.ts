// The comparisons with the last release accept growth, and refuse each kind of break.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../support/patched-dump.js';
import { brokenDeclarations } from './surface/declarations.mjs';
import { brokenForms } from './surface/flags.mjs';
import { brokenKeys } from './surface/keys.mjs';
import { brokenSchema } from './surface/schema.mjs';

describe('the comparison of declarations', () => {
  const RELEASED = 'test/release/baseline/library.d.ts';

  function breaksAfter(edits: [before: string, after: string][]): string[] {
    let text = readFileSync(RELEASED, 'utf8');
    for (const [before, after] of edits) {
      expect(text).toContain(before);
      text = text.replace(before, after);
    }
    const edited = join(scratchFolder(), 'edited.d.ts');
    writeFileSync(edited, text);
    return brokenDeclarations(RELEASED, edited);
  }

  it('accepts new members, optional parameters, wider inputs and richer results', () => {
    const breaks = breaksAfter([
      ['close(): Promise<void>;', 'close(): Promise<void>; triage(): string;'],
      ['read(address: number)', 'read(address: number | bigint, depth?: number)'],
      ['readonly where?: string;', 'readonly where?: string; readonly isLive?: boolean;'],
      ["readonly engine: 'builtin' | 'dac'", "readonly engine: 'builtin' | 'dac' | 'aot'"],
      ['Iterable<RootPath>', 'RootPath[]'],
      ['threads: readonly ThreadInfo[]', 'threads: readonly (ThreadInfo & { readonly isCrashed: boolean })[]'],
    ]);
    expect(breaks).toEqual([]);
  });

  it('refuses removals and narrowing', () => {
    const breaks = breaksAfter([
      ['export declare function openDump', 'export declare function open'],
      ['readonly minSize?: number;', ''],
      ['readonly where?: string;', 'readonly where: string;'],
      ['readonly osId: number;', 'readonly osId: number; readonly managedId: number;'],
      ['read(address: number)', 'read(address: number, depth: number)'],
      ['getAddressType(address: number)', 'getAddressType(address: 0 | 1)'],
      ['readonly totalSize: number;', 'readonly totalSize?: number;'],
      ['fields(): Map<string, Value>', 'fields(): Map<string, string>'],
      ['): Frame[]', '): Iterable<Frame>'],
    ]);
    expect(breaks).toEqual(
      expect.arrayContaining([
        'openDump is gone',
        'ObjectFilter.minSize is gone',
        'Runtime.objects(filter).where is now required',
        'Runtime.stack(thread).managedId is now required',
        'Runtime.read needs more arguments',
        'Runtime.getAddressType(address) was number, and is 0 | 1',
        'TypeStatistic.totalSize was number, and is number | undefined',
        'Value.fields()<> was Value, and is string',
        'Runtime.stack() was Frame[], and is Iterable<Frame>',
      ]),
    );
  });
});

it('the comparison of flags refuses a lost alias, flag, choice or argument', () => {
  const form = (flags: object, least = 0, most = 1) => ({ flags, arguments: { least, most } });
  const released = { a: form({ '-x': 'nothing', '-y': ['on', 'off'] }), b: form({}) };
  const grown = { ...released, a: form({ '-x': 'nothing', '-y': ['on', 'off', 'auto'], '-z': 'a value' }, 0, 2) };
  expect(brokenForms(released, grown)).toEqual([]);
  expect(brokenForms(released, { a: form({ '-y': ['on'] }, 1) })).toEqual([
    'a -x is gone',
    'a -y took on,off, and takes on',
    'a needs more arguments',
    'b is gone',
  ]);
});

it('the comparison of keys refuses a lost key and another type', () => {
  const released = { json: { count: 'number', name: 'null|string', file: 'null' } };
  expect(brokenKeys(released, { json: { count: 'number', name: 'string', file: 'string', more: 'array' } })).toEqual(
    [],
  );
  expect(brokenKeys(released, { json: { count: 'number|string', name: 'null' } })).toEqual([
    'json: count was number, and is number|string',
    'json: name was null|string, and is null',
    'json: file is gone',
  ]);
});

it('the comparison of schemas refuses a lost property, another type and a newly required key', () => {
  const released = { required: ['a'], properties: { a: { type: 'string' }, b: { enum: ['x'] } } };
  const grown = { ...released, properties: { ...released.properties, b: { enum: ['x', 'y'] }, c: {} } };
  expect(brokenSchema(released, grown)).toEqual([]);
  expect(brokenSchema(released, { required: ['a', 'c'], properties: { a: { type: 'integer' } } })).toEqual([
    '#/required was a, and is "a, c"',
    '#/properties/a/type was string, and is "integer"',
    '#/properties/b is gone',
  ]);
});
