import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { vi } from 'vitest';
import { neededInCi } from './needs.js';

/** util-linux's `script` runs a program on a real pseudo-terminal. */
export const hasPseudoTerminal = neededInCi(
  process.platform === 'linux' && /util-linux/.test(spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout),
  "util-linux's script on PATH to test the prompt",
);

export const Key = { tab: '\t', enter: '\r', up: '\x1b[A', ctrlC: '\x03', ctrlD: '\x04', ctrlU: '\x15' };

/** `sos` on a terminal. `rest` is more of the shell's line, such as a redirection. */
export function sosOnTerminal(
  argv: string[],
  environment: Record<string, string>,
  rest = '',
  program = [process.execPath, 'dist/sos.cjs'],
) {
  const line = [...program, ...argv].map((word) => `'${word}'`).join(' ');
  const child = spawn(
    'script',
    ['-qefc', `stty cols 200 rows 50; ${rest.startsWith(';') ? '' : 'exec'} ${line} ${rest}`, '/dev/null'],
    {
      env: { PATH: process.env.PATH, SHELL: '/bin/sh', TERM: 'xterm', ...environment },
    },
  );
  const ended = once(child, 'close').then(([status]) => status as number);
  let [raw, read] = ['', 0];
  child.stdout.setEncoding('utf8').on('data', (text) => (raw += text));
  const plain = (text: string) => stripVTControlCharacters(text).replaceAll('\r', '');

  /** Waits for the pattern in what has not been read yet, and gives the text up to it. */
  async function until(pattern: RegExp): Promise<string> {
    const text = await vi.waitFor(
      () => {
        const text = plain(raw.slice(read));
        if (!pattern.test(text)) throw new Error(`no ${pattern} in: ${text.slice(-500)}`);
        return text;
      },
      { timeout: 30_000, interval: 5 },
    );
    read = raw.length;
    return text;
  }

  const press = (keys: string) => void child.stdin.write(keys);
  return {
    ended,
    until,
    press,
    raw: () => raw,
    /** Types a line, and gives what was printed between it and the next prompt. */
    async ask(line: string): Promise<string> {
      press(line + Key.enter);
      return (await until(/\nsos> $/)).replace(/^.*\n/, '').replace(/sos> $/, '');
    },
    kill: () => child.kill('SIGKILL'),
  };
}
