import type { Address } from '../../../common/hex.js';
import type { CodeRecord } from '../../access/code.js';
import type { Structs } from '../../layout/structs.js';
import { unwindFormat } from './unwind-formats.js';
import { x86CodeSize } from '../../../images/gc-info/x86/header.js';

/** A method's code, seen from one address in it. */
export interface CodeBlock extends CodeRecord {
  /** How far into the method the address lies, with cold code counted after the hot. GC and debug info count so. */
  readonly offset: number;
  /** What the RVAs of runtime functions count from. */
  readonly unwindBase: Address;
  /** The RUNTIME_FUNCTION that holds the address; 0 in compiled x86 code before .NET 10. */
  readonly runtimeFunction: Address;
  /** The start of the funclet that holds the address; `start` in the method's own body. */
  readonly funcletStart: Address;
  readonly gcInfo: Address;
  readonly gcInfoVersion: number;
  /** 0 for none. Like `ehInfo` it is looked up when asked for, since a heap dump may lack the tables. */
  readonly debugInfo: () => Address;
  readonly ehInfo: () => ClauseArray;
}

export interface ClauseArray {
  readonly address: Address;
  readonly count: number;
}

export const NO_CLAUSES: ClauseArray = { address: 0, count: 0 };

const FIRST_VERSION_WITHOUT_RETURN_KIND = 4;
const HEADER_BITS = { slim: 2, fat: 11 };
const RETURN_KIND_BITS = { slim: 2, fat: 4 };
const LENGTH_CHUNK_BITS = 8n;

/** The length of a method and its funclets, which follows the flags at the start of its GC info. */
export function codeLength(structs: Structs, gcInfo: Address): number {
  if (structs.layout.architecture === 'x86') return x86CodeSize(structs.memory, gcInfo);
  const version = structs.constant('GCInfoVersion');
  let bits = structs.memory.u64(gcInfo);
  const form = bits & 1n ? 'fat' : 'slim';
  bits >>= BigInt(HEADER_BITS[form] + (version < FIRST_VERSION_WITHOUT_RETURN_KIND ? RETURN_KIND_BITS[form] : 0));
  const more = 1n << LENGTH_CHUNK_BITS;
  let length = 0n;
  for (let shift = 0n; ; shift += LENGTH_CHUNK_BITS, bits >>= LENGTH_CHUNK_BITS + 1n) {
    length |= (bits & (more - 1n)) << shift;
    if (!(bits & more)) return Number(length) * unwindFormat(structs).instructionSize;
  }
}
