import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';

/** util-linux's `script` runs a program on a real pseudo-terminal. */
export const hasPseudoTerminal =
  process.platform === 'linux' &&
  spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux');

export const Key = { tab: '\t', enter: '\r', up: '\x1b[A', ctrlC: '\x03', ctrlD: '\x04', ctrlU: '\x15' };

/** `sos` on a terminal. `rest` is more of the shell's line, such as a redirection. */
export function sosOnTerminal(argv: string[], environment: Record<string, string>, rest = '') {
  const line = [process.execPath, 'dist/sos.cjs', ...argv].map((word) => `'${word}'`).join(' ');
  const child = spawn('script', ['-qefc', `stty cols 200 rows 50; exec ${line} ${rest}`, '/dev/null'], {
    env: { PATH: process.env.PATH, SHELL: '/bin/sh', TERM: 'xterm', ...environment },
  });
  const ended = once(child, 'close').then(([status]) => status as number);
  let [raw, read] = ['', 0];
  child.stdout.setEncoding('utf8').on('data', (text) => (raw += text));
  const plain = (text: string) => stripVTControlCharacters(text).replaceAll('\r', '');

  /** Waits for the pattern in what has not been read yet, and gives the text up to it. */
  async function until(pattern: RegExp): Promise<string> {
    for (let hasEnded = false; ;) {
      const text = plain(raw.slice(read));
      if (pattern.test(text)) {
        read = raw.length;
        return text;
      }
      if (hasEnded) throw new Error(`sos ended before ${pattern}, after: ${text.slice(-2000)}`);
      hasEnded = await Promise.race([once(child.stdout, 'data').then(() => false), ended.then(() => true)]);
    }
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
      return (await until(/\n(.*\n)*sos> $/)).replace(/^.*\n/, '').replace(/sos> $/, '');
    },
    kill: () => child.kill('SIGKILL'),
  };
}
