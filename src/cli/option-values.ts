// The values of subcommands' own options.
import { UsageError } from '../common/errors.js';
import type { SubcommandCall } from './subcommands.js';

type Given = SubcommandCall['given'];

/** The longest that a timer can wait. */
const MOST_SECONDS = 2_147_483;

export function countOption(given: Given, name: string): number | undefined {
  const text = given[name];
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text)) throw new UsageError(`--${name}: "${text}" is not a whole number.`);
  return Number(text);
}

export function secondsOption(given: Given, name: string): number | undefined {
  const text = given[name];
  if (text === undefined) return undefined;
  const seconds = /^\d*\.?\d+$/.test(text) ? Number(text) : 0;
  if (seconds === 0 || seconds > MOST_SECONDS)
    throw new UsageError(`--${name}: "${text}" is not a number of seconds above 0 and up to ${MOST_SECONDS}.`);
  return seconds;
}

export function choiceOption<T extends string>(given: Given, name: string, choices: readonly T[]): T | undefined {
  const text = given[name];
  const choice = choices.find((candidate) => candidate === text?.toLowerCase());
  if (text !== undefined && !choice) throw new UsageError(`--${name}: "${text}" is none of ${choices.join(', ')}.`);
  return choice;
}
