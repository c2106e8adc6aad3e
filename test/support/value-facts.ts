import { expect } from 'vitest';

/** Holds a value from our JSON against what the program said of it. */
export function expectValue(actual: any, fact: any, where: string): void {
  const check = (value: unknown) => expect(value, where);
  if (actual.kind === 'reference') {
    check(actual.value).toBe(Number(fact.address) === 0 ? null : fact.address);
    if (actual.value && fact.type === 'System.String') check(actual.display).toContain(fact.value.slice(0, 200));
  } else if (actual.kind === 'float') check(Number(actual.display)).toBe(Number(fact.value));
  else if (actual.kind === 'char') check(actual.display).toBe(`'${fact.value}'`);
  else if (fact.raw !== undefined && actual.kind === 'integer') {
    check(String(actual.value)).toBe(fact.raw);
    check(actual.display ?? fact.raw).toBe(fact.value);
  } else if (actual.kind !== 'struct') check(String(actual.value)).toBe(fact.value);
  else if (fact.fields) {
    for (const [name, { value }] of Object.entries<any>(fact.fields)) {
      check(actual.display).toContain(/^-?\d+$/.test(value) ? `${name} = ${value}` : `${name} = `);
    }
  } else
    check(withoutZeroFraction(actual.display)).toBe(
      withoutZeroFraction(fact.kind === 'Local' ? fact.value.replace(/\+00:00$/, ' (local)') : (fact.value ?? 'null')),
    );
}

const withoutZeroFraction = (text: string) => text.replace(/(:\d\d)\.0000000/, '$1');
