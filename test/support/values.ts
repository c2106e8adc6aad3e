// What the tests of the `values` fixture share.
import { freshFixture } from './fixtures.js';
import { runSos } from './run-sos.js';

export const VALUE_RUNTIMES = ['values', 'values@8.0'];

/** Runs the lines as one script, so that the dump is opened once. */
export function runLines(fixture: string, lines: string[], ...options: string[]) {
  const { path, binaries } = freshFixture(fixture);
  return runSos([path, '--binaries', binaries, ...options], { stdin: lines.join('\n') });
}

/** The JSON document of each line. They must all succeed. */
export async function documentsOf(fixture: string, lines: string[]): Promise<any[]> {
  const { status, stdout, stderr } = await runLines(fixture, lines, '--json');
  if (status !== 0 || stderr) throw new Error(`the script ended with status ${status}: ${stderr}`);
  return documentsIn(stdout);
}

export function documentsIn(stdout: string): any[] {
  return stdout.split(/(?<=^})\n/m).flatMap((document) => (document ? JSON.parse(document) : []));
}

/** A printed value as the program writes it. */
export function textOf({ kind, value, text, display }: any): string | null {
  if (kind === 'reference' && value === null) return null;
  return text ?? (kind === 'char' ? String.fromCharCode(value) : display);
}

/** Of each error: the expression, the part above the carets, and the message. */
export function errorsIn(stderr: string): string[][] {
  return [...stderr.matchAll(/^sos: error: (.*)\n(.*)\n( *)(\^+)$/gm)].map(([, message, line, indent, carets]) => [
    line.trim(),
    line.slice(indent.length, indent.length + carets.length),
    message,
  ]);
}
