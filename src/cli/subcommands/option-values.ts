// The values of subcommands' own options.
import { oneOf, type Parser } from '../../commands/framework/parameters.js';
import { UsageError } from '../../common/errors.js';
import type { SubcommandCall } from './subcommand.js';

type Given = SubcommandCall['given'];

/** The longest that a timer can wait. */
const MOST_SECONDS = 2_147_483;

export function parsedOption<T>(given: Given, name: string, parse: Parser<T>): T | undefined {
  try {
    return given[name] === undefined ? undefined : parse(given[name]);
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`--${name}: ${error.message}.`) : error;
  }
}

export function choiceOption<T extends string>(given: Given, name: string, choices: readonly T[]): T | undefined {
  return parsedOption(given, name, oneOf(Object.fromEntries(choices.map((choice) => [choice, choice]))));
}

export function secondsOption(given: Given, name: string): number | undefined {
  return parsedOption(given, name, (text) => {
    const seconds = /^\d*\.?\d+$/.test(text) ? Number(text) : 0;
    if (seconds === 0 || seconds > MOST_SECONDS)
      throw new UsageError(`"${text}" is not a number of seconds above 0 and up to ${MOST_SECONDS}`);
    return seconds;
  });
}
