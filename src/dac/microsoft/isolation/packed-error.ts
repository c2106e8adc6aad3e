import { CommandError, DataError, MissingMemoryError, OpenError, UsageError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';

const KINDS = { CommandError, DataError, OpenError, UsageError, Error };
type Kind = keyof typeof KINDS;

/** An error on its way to another thread or process. A structured clone alone would lose its class. */
export interface PackedError {
  readonly kind: Kind;
  readonly message: string;
  readonly stack?: string;
  readonly missingAddress?: Address;
}

export function packError(error: unknown): PackedError {
  if (!(error instanceof Error)) return { kind: 'Error', message: String(error) };
  return {
    kind: (Object.keys(KINDS) as Kind[]).find((kind) => error instanceof KINDS[kind]) ?? 'Error',
    message: error.message,
    stack: error.stack,
    missingAddress: error instanceof MissingMemoryError ? error.address : undefined,
  };
}

export function unpackError({ kind, message, stack, missingAddress }: PackedError): Error {
  const error = missingAddress === undefined ? new KINDS[kind](message) : new MissingMemoryError(missingAddress);
  if (stack !== undefined) error.stack = stack;
  return error;
}
