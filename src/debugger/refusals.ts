import { CommandError } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';

/** What the failures of ICorDebug mean, from src/coreclr/inc/corerror.xml of dotnet/runtime. */
const MEANINGS = new Map([
  [0x80131301, 'the program has ended'],
  [0x80131302, 'the program is running'],
  [0x80131304, 'the variable is not available here'],
  [0x80131309, 'the code is not available'],
  [0x8013132d, 'the thread has not started, or has ended'],
  [0x8013132e, 'another debugger is attached'],
  [0x8013134f, 'the program has run since'],
  [0x80131c08, 'the runtime did not answer in time'],
]);

/** ICorDebug has answered a call with a failure. */
export class Refusal extends CommandError {
  /** The HRESULT, unsigned. */
  readonly code: number;

  constructor(call: string, code: number) {
    const meaning = MEANINGS.get(code >>> 0);
    super(`the runtime refused ${call} with ${prefixedHex(code >>> 0)}${meaning ? `: ${meaning}` : ''}.`);
    this.code = code >>> 0;
  }
}
