import { UsageError } from '../../common/errors.js';

const CLASS_NAME = /^[\p{L}_][\p{L}\p{N}_.+`<>,]*$/u;

export function asClassName(word: string): string {
  if (!CLASS_NAME.test(word)) throw new UsageError(`"${word}" is not the name of a class`);
  return word;
}
