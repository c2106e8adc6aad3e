// Scripts in JavaScript have no compiler to check what they pass, and a wrong argument must not look like an empty answer.
import { CommandError, UsageError } from '../common/errors.js';
import { type Address, hex } from '../common/hex.js';
import { suggestion } from '../common/suggest.js';
import type { Dump, DumpThread } from '../minidump/dump.js';
import type { ThreadInfo } from './api/threads.js';
import type { AddressLike } from './api/values.js';

export interface Rule {
  /** Completes "must be". */
  readonly expected: string;
  readonly test: (value: unknown) => boolean;
}

const hasMember = (value: unknown, key: string, type: string): boolean =>
  typeof (value as Record<string, unknown> | null | undefined)?.[key] === type;

export const TEXT: Rule = { expected: 'a string', test: (value) => typeof value === 'string' };
export const BOOLEAN: Rule = { expected: 'true or false', test: (value) => typeof value === 'boolean' };
export const SIZE: Rule = {
  expected: 'a number of 0 or more',
  test: (value) => typeof value === 'number' && value >= 0,
};
export const COUNT: Rule = {
  expected: 'a whole number of 0 or more',
  test: (value) => Number.isSafeInteger(value) && SIZE.test(value),
};
export const OBJECT: Rule = {
  expected: 'an object',
  test: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};
export const SIGNAL: Rule = { expected: 'an AbortSignal', test: (value) => hasMember(value, 'aborted', 'boolean') };
export const THREAD: Rule = {
  expected: 'a thread, with its osId',
  test: (value) => hasMember(value, 'osId', 'number'),
};

export function oneOf(names: readonly string[]): Rule {
  return { expected: `one of ${names.join(', ')}`, test: (value) => names.includes(value as string) };
}

export function check(name: string, value: unknown, { expected, test }: Rule): void {
  if (!test(value)) throw new UsageError(`${name} must be ${expected}, and is ${describe(value)}.`);
}

/** Every key must have a rule, and every value must be undefined or pass its rule. */
export function checkKeys<Given extends object>(name: string, given: Given, rules: Record<keyof Given, Rule>): void {
  check(name, given, OBJECT);
  const known = Object.keys(rules);
  for (const [key, value] of Object.entries(given)) {
    if (!known.includes(key))
      throw new UsageError(`${name} has no key ${key}.${suggestion(key, known) || ` It takes ${known.join(', ')}.`}`);
    if (value !== undefined) check(`${name}.${key}`, value, rules[key as keyof Given]);
  }
}

export function addressFrom(given: AddressLike): Address {
  const value = typeof given === 'object' && given !== null ? given.address : given;
  const isConvertible = typeof value === 'bigint' || (typeof value === 'string' && isHexText(value));
  const address = isConvertible ? Number(value) : value;
  if (typeof address === 'number' && Number.isInteger(address) && address >= 0) return address;
  throw new UsageError(
    `an address must be a whole number, "0x…" or an object that has one, and is ${describe(value)}.`,
  );
}

export function isHexText(text: string): boolean {
  return /^0x[0-9a-f]+$/i.test(text);
}

export function dumpThreadOf({ threads }: Dump, thread: ThreadInfo): DumpThread {
  check('thread', thread, THREAD);
  const found = threads.find(({ osId }) => osId === thread.osId);
  if (!found) throw new CommandError(`there is no thread with OS id 0x${hex(thread.osId)}.`);
  return found;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : value instanceof RegExp ? 'a regular expression' : 'another object';
}
