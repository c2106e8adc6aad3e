import { fstatSync, readSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Tty from 'node:tty';
import { CommandError } from '../../common/errors.js';
import { isWindows } from '../../common/host.js';
import { ClosedPipe, OutputError, type Terminal } from './terminal.js';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
const RETRY_MILLISECONDS = 1;

const consoles = new Map<number, Tty.WriteStream | undefined>();

/** Works on the descriptors themselves: Node's streams would buffer without bound while a command runs. */
export const processTerminal: Terminal = {
  writeOut(bytes) {
    try {
      writeAll(STDOUT, bytes);
    } catch (error) {
      if (['EPIPE', 'ECONNRESET', 'EOF'].includes(codeOf(error))) throw new ClosedPipe();
      throw new OutputError(`cannot write the output: ${(error as Error).message}`);
    }
  },
  writeError(text) {
    try {
      writeAll(STDERR, Buffer.from(text));
    } catch {
      // A failure to write to stderr cannot be reported anywhere.
    }
  },
  readIn(target) {
    try {
      return retryUntilReady(() => readSync(STDIN, target));
    } catch (error) {
      if (['EOF', 'EBADF'].includes(codeOf(error))) return 0;
      throw new CommandError(`cannot read stdin: ${(error as Error).message}`);
    }
  },
  isTerminal: {
    get in() {
      return isTerminal(STDIN);
    },
    out: isTerminal(STDOUT),
    error: isTerminal(STDERR),
  },
  environment: process.env,
  watchInterrupts(listener) {
    process.on('SIGINT', listener);
    return () => process.off('SIGINT', listener);
  },
};

function isTerminal(descriptor: number): boolean {
  // node:tty pulls in all of Node's networking, which a run between pipes or files can do without.
  return (isWindows || fstatSync(descriptor).isCharacterDevice()) && tty().isatty(descriptor);
}

function tty(): typeof Tty {
  return createRequire(import.meta.url)('node:tty') as typeof Tty;
}

/**
 * The console of Windows takes plain writes in its legacy code page, and may show colour codes as text. Node's stream
 * sends it UTF-16 and applies the colours, and has done so by the time that `write` returns.
 */
function consoleOf(descriptor: number): Tty.WriteStream | undefined {
  if (!consoles.has(descriptor)) {
    const stream = isTerminal(descriptor) ? new (tty().WriteStream)(descriptor) : undefined;
    consoles.set(
      descriptor,
      stream?.on('error', () => {}),
    );
  }
  return consoles.get(descriptor);
}

function writeAll(descriptor: number, bytes: Uint8Array): void {
  const stream = isWindows ? consoleOf(descriptor) : undefined;
  if (stream) return void stream.write(Buffer.from(bytes));
  for (let written = 0; written < bytes.length;)
    written += retryUntilReady(() => writeSync(descriptor, bytes, written));
}

/** Another process that shares the descriptor may have made it non-blocking. */
function retryUntilReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MILLISECONDS);
    }
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
