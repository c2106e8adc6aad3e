import { main } from '../../src/cli/main.js';

export interface Run {
  status: number;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  stdin?: string | Uint8Array;
  environment?: Record<string, string>;
  isTerminal?: { in?: boolean; out?: boolean; error?: boolean };
}

/** Runs the command line inside the test's own process, which is many times faster than starting one. */
export async function runSos(argv: string[], options: RunOptions = {}): Promise<Run> {
  const out: Buffer[] = [];
  let stderr = '';
  let unread = Buffer.from(options.stdin ?? '');
  const status = await main(argv, {
    writeOut: (bytes) => void out.push(Buffer.from(bytes)),
    writeError: (text) => void (stderr += text),
    readIn(target) {
      const count = unread.copy(target);
      unread = unread.subarray(count);
      return count;
    },
    isTerminal: { in: false, out: false, error: false, ...options.isTerminal },
    environment: options.environment ?? {},
  });
  return { status, stdout: Buffer.concat(out).toString(), stderr };
}

/** The text of one command, which must succeed with nothing on stderr. */
export async function sosText(dump: string, command: string, ...options: string[]): Promise<string> {
  const { status, stdout, stderr } = await runSos([dump, ...options, command]);
  if (status !== 0 || stderr) throw new Error(`"${command}" ended with status ${status}: ${stderr}`);
  return stdout;
}

export async function sosJson(dump: string, command: string, ...options: string[]): Promise<any> {
  return JSON.parse(await sosText(dump, command, '--json', ...options));
}
