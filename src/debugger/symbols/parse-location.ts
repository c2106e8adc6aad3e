import { UsageError } from '../../common/errors.js';
import type { Location } from './locations.js';

const SOURCE_FILE = /[\\/]|\.(cs|csx|cshtml|razor|fs|fsx|vb|xaml|axaml|il)$/;
const NUMBERED = /^(.*[^:]):(\d+|0x[\da-f]+|IL_[\da-f]+)$/is;

/** `file:line`, or `[module!]method[:offset]`. */
export function parseLocation(written: string): Location {
  const text = written.replace(/^(["'])(.*)\1/s, '$2');
  const [, head = text, digits] = (NUMBERED.exec(text) ?? []) as (string | undefined)[];
  const number = digits === undefined ? undefined : Number(digits.replace(/^IL_/i, '0x'));
  if (SOURCE_FILE.test(head) && !/::|!/.test(head)) {
    if (!number) throw new UsageError(`"${text}" needs a line from 1 on, as in Program.cs:12.`);
    return { kind: 'line', file: head, line: number };
  }
  const [, module, name] = (/^(?:([^!]+)!)?([^\s!(:][^\s!(]*(?:\s*\(.*\))?)$/s.exec(head.replace(/,\s+/g, ',')) ??
    []) as (string | undefined)[];
  if (name === undefined || /(?<!:):(?!:)|[:.]$/.test(name) || (number ?? 0) > 2 ** 31)
    throw new UsageError(`"${text}" is no place. Write file:line, Class::Method or Namespace.Class.Method.`);
  return { kind: 'method', module, name, ilOffset: number };
}
