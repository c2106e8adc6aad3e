import { closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import type { Transcript, TranscriptKind } from '../../commands/framework/command.js';
import { CommandError } from '../../common/errors.js';
import type { Reporter } from '../../common/reporter.js';

const ESCAPE = 0x1b;
// eslint-disable-next-line no-control-regex
const COLOUR = /\x1b\[\d+m/g;

/** The files of `logopen` and `>`. */
export class FileTranscript implements Transcript {
  private readonly files = new Map<TranscriptKind, { readonly path: string; readonly descriptor: number }>();

  constructor(
    private readonly dumpPath: string | undefined,
    private readonly reporter: Reporter,
  ) {}

  pathOf(kind: TranscriptKind): string | undefined {
    return this.files.get(kind)?.path;
  }

  start(kind: TranscriptKind, path: string): void {
    if (isSameFile(path, this.dumpPath)) throw new CommandError(`${path} is the dump itself. Name another file.`);
    if (isSameFile(path, this.pathOf(kind === 'log' ? 'commands' : 'log')))
      throw new CommandError(`${path} cannot hold both the log and the commands. Name another file.`);
    try {
      const descriptor = openSync(path, 'w');
      this.stop(kind);
      this.files.set(kind, { path, descriptor });
    } catch (error) {
      throw new CommandError(`cannot write to ${path}: ${(error as Error).message}`);
    }
  }

  stop(kind: TranscriptKind): void {
    const file = this.files.get(kind);
    this.files.delete(kind);
    if (file) closeSync(file.descriptor);
  }

  log(output: Uint8Array | string): void {
    if (!this.files.has('log')) return;
    const bytes = Buffer.from(output);
    this.write(
      'log',
      bytes.includes(ESCAPE) ? Buffer.from(bytes.toString('latin1').replace(COLOUR, ''), 'latin1') : bytes,
    );
  }

  record(command: string): void {
    this.write('commands', `${command}\n`);
  }

  close(): void {
    for (const kind of this.files.keys()) this.stop(kind);
  }

  private write(kind: TranscriptKind, data: Uint8Array | string): void {
    const file = this.files.get(kind);
    try {
      if (file) writeFileSync(file.descriptor, data);
    } catch (error) {
      this.stop(kind);
      this.reporter.partial(`${file?.path} is cut short: ${(error as Error).message}`);
    }
  }
}

/** Compares device and inode, so that a link or another spelling of the path is recognized. */
function isSameFile(...paths: [string, string | undefined]): boolean {
  try {
    const [one, other] = paths.map((path) => statSync(path ?? '', { bigint: true }));
    return one.dev === other.dev && one.ino === other.ino;
  } catch {
    return false;
  }
}
