import type { Address } from '../../../common/hex.js';
import type { Token } from '../../../images/metadata/tokens.js';
import type { Connection } from '../connection.js';
import { Method, Method2, Module, Module2, Stream } from '../interfaces.js';
import { borrow, cast, drop, keep, type ObjectId, objectOf, unlessRefused } from '../objects.js';

const LONGEST_PATH = 4096;
const CHUNK_SIZE = 1 << 16;
/** CORDEBUG_JIT_DISABLE_OPTIMIZATION */
const NO_OPTIMIZATION = 3;

/** The modules of the user's, and whether the runtime has each marked as such now. */
const marks = new Map<ObjectId, boolean>();

/** Holds the module until `dropModule`. A module without a file has only a name, and an emitted one has no base. */
export function keepModule(_: Connection, id: ObjectId): { path: string; base: Address } {
  const module = objectOf(Module, id);
  keep(module);
  const path = Buffer.alloc(2 * LONGEST_PATH);
  unlessRefused(() => module.GetName(LONGEST_PATH, path));
  return { path: path.toString('utf16le').split('\0', 1)[0], base: unlessRefused(() => module.GetBaseAddress()) ?? 0 };
}

export function dropModule(_: Connection, id: ObjectId): void {
  marks.delete(id);
  drop(id);
}

/** Optimisation can be turned off only while a module loads, and an optimised module cannot be marked as the user's. */
export function markUserModule(_: Connection, id: ObjectId, mayOptimize: boolean): { isOptimized: boolean } {
  const module = cast(objectOf(Module, id), Module2);
  if (!mayOptimize) unlessRefused(() => module.SetJITCompilerFlags(NO_OPTIMIZATION));
  const isOptimized = unlessRefused(() => module.SetJMCStatus(1)) === undefined;
  if (!isOptimized) marks.set(id, true);
  return { isOptimized };
}

export function setUserMarks(_: Connection, isMarked: boolean): void {
  for (const [id] of [...marks].filter(([, is]) => is !== isMarked)) {
    unlessRefused(() => cast(objectOf(Module, id), Module2).SetJMCStatus(Number(isMarked)));
    marks.set(id, isMarked);
  }
}

export function unmarkUserMethod(_: Connection, module: ObjectId, token: Token): void {
  const method = borrow(Method, objectOf(Module, module).GetFunctionFromToken(token));
  unlessRefused(() => cast(method, Method2).SetJMCStatus(0));
}

/** The PDB that a program passed along with the bytes of an assembly. */
export function readSymbols(_: Connection, id: ObjectId): Uint8Array {
  const chunks: Buffer[] = [];
  do {
    const chunk = Buffer.alloc(CHUNK_SIZE);
    chunks.push(chunk.subarray(0, unlessRefused(() => objectOf(Stream, id).Read(chunk, CHUNK_SIZE)) ?? 0));
  } while (chunks.at(-1)?.length === CHUNK_SIZE);
  return Buffer.concat(chunks);
}
