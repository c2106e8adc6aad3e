import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Reporter } from '../../common/reporter.js';
import type { Terminal } from '../terminal/terminal.js';

export const HISTORY_SIZE = 1000;
/** A line may quote a secret from a dump. */
const PRIVATE_FILE = { mode: 0o600 };

/** The lines typed in this and earlier runs. Each line is appended at once, so several prompts can share the file. */
export class History {
  private readonly path?: string;
  private last?: string;

  constructor(
    { XDG_STATE_HOME, LOCALAPPDATA, HOME }: Terminal['environment'],
    private readonly reporter: Reporter,
  ) {
    const folders = [XDG_STATE_HOME, LOCALAPPDATA, HOME && join(HOME, '.local', 'state')];
    const folder = folders.find((path) => path && isAbsolute(path));
    this.path = folder && join(folder, 'sos-analyzer', 'history');
  }

  /** Returns the newest line first, and shortens a file that has grown too long. */
  load(): string[] {
    let lines: string[] = [];
    this.withFile((path) => {
      lines = readFileSync(path, 'utf8').split(/\r?\n/).filter(Boolean);
      if (lines.length <= 2 * HISTORY_SIZE) return;
      const draft = `${path}.${process.pid}`;
      writeFileSync(draft, `${lines.slice(-HISTORY_SIZE).join('\n')}\n`, PRIVATE_FILE);
      renameSync(draft, path);
    });
    this.last = lines.at(-1);
    return lines.slice(-HISTORY_SIZE).reverse();
  }

  /** As in a shell, a line that starts with a space is not kept. */
  add(line: string): void {
    if (!/^\S/.test(line) || line === this.last) return;
    this.last = line;
    this.withFile((path) => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      appendFileSync(path, `${line}\n`, PRIVATE_FILE);
    });
  }

  private withFile(use: (path: string) => void): void {
    try {
      if (this.path) use(this.path);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT')
        this.reporter.warn(`the history cannot be kept in ${this.path}. Set XDG_STATE_HOME to a folder for it.`);
    }
  }
}
