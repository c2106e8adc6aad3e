import { type Address, prefixedHex } from './hex.js';

export const ExitStatus = { done: 0, failed: 1, usage: 2, cannotOpen: 3, partial: 4, found: 5 } as const;
export type ExitStatus = (typeof ExitStatus)[keyof typeof ExitStatus];

/** An expected failure. Its message is one or two lines that name the cause and the way out. */
export class SosError extends Error {
  constructor(
    message: string,
    readonly status: ExitStatus,
  ) {
    super(message);
    this.name = new.target.name;
  }
}

/** A command cannot do what was asked: no such object, thread or name. */
export class CommandError extends SosError {
  constructor(message: string) {
    super(message, ExitStatus.failed);
  }
}

export class UsageError extends SosError {
  constructor(message: string) {
    super(message, ExitStatus.usage);
  }
}

/** A dump, or something that was read from it, is used after the dump was closed. */
export class ClosedError extends UsageError {
  constructor(path: string) {
    super(`${path} has been closed.`);
  }
}

/** The file is missing, is not a dump, or holds no runtime that can be read. */
export class OpenError extends SosError {
  constructor(message: string) {
    super(message, ExitStatus.cannotOpen);
  }
}

/** The file is something else than a dump, as opposed to a dump that cannot be read. */
export class NotADumpError extends OpenError {}

/** The file is an archive that sos cannot look into, so it may have a dump inside. */
export class UnopenedArchiveError extends NotADumpError {}

/** The process is not a .NET one at all. */
export class NoRuntimeError extends OpenError {}

/** Data that an answer needs is absent from the dump, or makes no sense. */
export class DataError extends SosError {
  constructor(message: string) {
    super(message, ExitStatus.partial);
  }
}

export class MissingMemoryError extends DataError {
  constructor(readonly address: Address) {
    super(`the dump does not hold the memory at ${prefixedHex(address)}`);
  }
}

/** Ctrl-C has stopped a command. What it was computing must not be cached. */
export class Interrupted extends Error {}

/** Whether the operating system refused a call, as opposed to a fault in our own code. */
export function isSystemError(error: unknown): error is Error & { readonly code: string } {
  return error instanceof Error && 'syscall' in error;
}

/** Whether zlib refused its input, as opposed to running out of memory or being called wrongly. */
export function isZlibDataError(error: unknown): error is Error {
  return ['Z_DATA_ERROR', 'Z_BUF_ERROR', 'Z_NEED_DICT'].includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Runs `read`, and gives undefined where the dump's data is absent or malformed. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DataError) return undefined;
    throw error;
  }
}
