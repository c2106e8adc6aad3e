import { XMLValidator } from 'fast-xml-parser';
import { main } from '../src/cli/main.js';
import type { Sample } from './target.js';

const FAULT = 'This is a fault in sos';
/** Ten times what any command prints about a sample. */
const MOST_OUTPUT_BYTES = 200 * 2 ** 20;

/** Where a subcommand takes the sample. */
export const DUMP = '<dump>';

export interface Outcome {
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** The dac engine is left out: it is not ours, and runs in a process that may crash. */
export function argumentsFor(
  { path, binaries }: Sample,
  words: readonly string[],
  format: string,
  folders: readonly string[] = [],
): string[] {
  const options = [
    '--engine',
    'builtin',
    ...[...folders, binaries].flatMap((it) => ['--binaries', it]),
    '--format',
    format,
  ];
  return words.includes(DUMP)
    ? [...words.map((word) => (word === DUMP ? path : word)), ...options]
    : [path, ...options, ...words];
}

/** Runs the command line in this process. Throws on a fault in sos, invalid JSON or XML, or an error without a status. */
export async function runChecked(sample: Sample, words: readonly string[], format: string): Promise<Outcome> {
  const chunks: Buffer[] = [];
  let size = 0;
  let stderr = '';
  const status = await main(argumentsFor(sample, words, format), {
    writeOut(bytes) {
      if ((size += bytes.length) > MOST_OUTPUT_BYTES) throw new Error('the output has no end');
      chunks.push(Buffer.from(bytes));
    },
    writeError: (text) => void (stderr += text),
    readIn: () => 0,
    isTerminal: { in: false, out: false, error: false },
    environment: { SOS_DEBUG: '1' },
  });
  if (stderr.includes(FAULT)) throw reported(stderr.slice(stderr.indexOf('\n', stderr.indexOf(FAULT)) + 1));
  if (status === 0 && /^sos: error/m.test(stderr)) throw new Error(`status 0 after an error: ${stderr}`);
  if (status !== 0 && status !== 5 && stderr === '') throw new Error(`status ${status} without a reason`);
  const stdout = Buffer.concat(chunks).toString();
  const documents = format === 'json' ? [stdout] : format === 'jsonl' ? stdout.split('\n') : [];
  for (const document of documents) if (document !== '') JSON.parse(document);
  if (format === 'junit' && stdout !== '' && XMLValidator.validate(stdout) !== true) throw new Error('invalid XML');
  return { status, stdout, stderr };
}

/** What JavaScript makes of a missing or absurd value, and what a terminal would obey. */
const NONSENSE =
  // eslint-disable-next-line no-control-regex
  /\bundefined\b|\[object Object\]|NaN|Infinity|0x-|\b0x[\da-f]+\.[\da-f]+\b|[\0-\x08\x0b\x0c\x0e-\x1f]/g;

/** Throws if the damage has brought nonsense into the output. */
export function checkWording(damaged: Outcome, sound: Outcome): void {
  const [text, before] = [damaged, sound].map(({ stdout, stderr }) => stdout + stderr);
  const usual = new Set(before.match(NONSENSE));
  for (const { 0: word, index } of text.matchAll(NONSENSE)) {
    if (!usual.has(word))
      throw reported(`nonsense: ${JSON.stringify(text.slice(Math.max(0, index - 80), index + 40))}`);
  }
}

function reported(stack: string): Error {
  return Object.assign(new Error(), { stack });
}
