import { TextDecoder } from 'node:util';
import { UsageError } from '../../common/errors.js';

const CHUNK_SIZE = 64 * 1024;
const LONGEST_LINE = 1 << 20;
const DOS_END_OF_FILE = '\x1a';
const REPLACEMENT_CHARACTER = '\ufffd';

/**
 * The lines of a script or an address list as they arrive, trimmed and without the blank ones.
 * PowerShell and Notepad write UTF-16 and byte-order marks, so the first two bytes choose the encoding.
 */
export function* inputLines(name: string, read: (target: Uint8Array) => number): Generator<string> {
  const chunk = new Uint8Array(CHUNK_SIZE);
  let length = read(chunk);
  if (length === 1) length += read(chunk.subarray(1));
  const decoder = new TextDecoder(length < 2 ? 'utf-8' : encodingOf(chunk[0], chunk[1]));
  let unfinished = '';
  for (; length > 0; length = read(chunk)) {
    const text = unfinished + decoder.decode(chunk.subarray(0, length), { stream: true });
    if (text.includes('\0') || text.length > LONGEST_LINE)
      throw new UsageError(`${name} does not hold lines of text in UTF-8 or UTF-16.`);
    const lines = text.split(/[\r\n]/);
    unfinished = lines.pop() ?? '';
    yield* nonBlankLines(lines);
  }
  yield* nonBlankLines([unfinished + decoder.decode()]);
}

/**
 * Bytes that are not UTF-8 arrive as replacement characters, from a file, stdin or argv alike, and a name that holds
 * such a character would match nothing. A few letters do not reveal their code page, so it is not guessed.
 */
export function refuseUndecoded(words: readonly string[]): void {
  if (!words.some((word) => word.includes(REPLACEMENT_CHARACTER))) return;
  throw new UsageError(
    `this text is not UTF-8, and may be in a legacy code page such as Windows-1252: ${words.join(' ')}\n` +
      'Save the script as UTF-8 or UTF-16, or set the terminal to UTF-8.',
  );
}

function nonBlankLines(lines: readonly string[]): string[] {
  return lines.map((line) => line.replace(DOS_END_OF_FILE, '').trim()).filter(Boolean);
}

function encodingOf(first: number, second: number): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}
