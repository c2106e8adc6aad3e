import { DataError } from '../../../common/errors.js';
import { prefixedHex } from '../../../common/hex.js';

export const HResult = {
  ok: 0,
  notImplemented: 0x80004001 | 0,
  noInterface: 0x80004002 | 0,
  failed: 0x80004005 | 0,
  invalidArgument: 0x80070057 | 0,
  readFailure: 0x80131c49 | 0,
  missingExports: 0x80131c4f | 0,
} as const;

const MEANINGS = new Map([
  [HResult.notImplemented, 'not implemented'],
  [HResult.invalidArgument, 'invalid argument'],
  [HResult.readFailure, 'the dump lacks memory that it needs'],
  [HResult.missingExports, "the dump lacks the runtime's exports"],
]);

/** A DAC call answered with a failure. */
export class HResultError extends DataError {
  constructor(
    readonly call: string,
    readonly code: number,
  ) {
    const meaning = MEANINGS.get(code);
    super(`the DAC's ${call} failed with ${prefixedHex(code >>> 0)}${meaning ? ` (${meaning})` : ''}`);
  }
}
