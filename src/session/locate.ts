import { CommandError, DataError, ifReadable, MissingMemoryError, type SosError } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import { fileName } from '../common/paths.js';
import type { MethodRecord } from '../dac/access/code.js';
import { methodNameOf } from '../code/methods.js';
import { type ManagedObject, objectAt } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { objectContaining } from '../heap/walk/containing.js';
import { kindOf } from '../minidump/dump-kind.js';
import type { DumpKind } from '../minidump/dump.js';

const CODE = /managed code|stub/;
const LOWEST_MAPPED = 0x1_0000;
const KINDS_WITH_ALL_DATA: readonly DumpKind[] = ['full', 'heap', 'kernel', 'gcore'];

/** The object at an address that the user gave. */
export function requireObject(clr: ManagedProcess, address: Address): ManagedObject {
  // Undefined for a mini dump, which cannot tell where the heap is.
  const isInHeap = ifReadable(() => clr.heap.spanAt(address) !== undefined);
  if (isInHeap && !clr.memory.has(address)) throw new MissingMemoryError(address);
  // Outside the heap, other structures begin with a method table pointer too.
  const object = isInHeap === false ? undefined : objectAt(clr, address);
  if (!object) throw wrongAddress(clr, address, 'an object');
  return object;
}

/** As `requireObject`, for the commands that follow references: a free block has none. */
export function requireNode(clr: ManagedProcess, address: Address): ManagedObject {
  const object = requireObject(clr, address);
  if (object.type.isFree) throw new CommandError(`${prefixedHex(address)} is not an object: it is a free block.`);
  return object;
}

export function requireType(clr: ManagedProcess, address: Address): ManagedType {
  const type = clr.types.find(address);
  if (!type) throw wrongAddress(clr, address, 'a method table');
  return type;
}

export function requireMethod(clr: ManagedProcess, address: Address): MethodRecord {
  const method = clr.access.code.method(address);
  if (!method) throw wrongAddress(clr, address, 'a MethodDesc');
  return method;
}

/** One line that says what is there instead of `expected`. */
export function wrongAddress(clr: ManagedProcess, address: Address, expected: string): SosError {
  if (expected !== 'in the managed heap' && mayBeLeftOut(clr, address, expected)) {
    return new DataError(
      `the dump lacks the memory at ${prefixedHex(address)}, so it cannot tell if that is ${expected}.`,
    );
  }
  return new CommandError(`${prefixedHex(address)} is not ${expected}: ${whatIsAt(clr, address)}.`);
}

/** A whole dump with a heap has all of the runtime's data, but only a full one has all code and stubs. */
function mayBeLeftOut({ dump, memory }: ManagedProcess, address: Address, expected: string): boolean {
  if (address < LOWEST_MAPPED || memory.has(address)) return false;
  const kind = kindOf(dump);
  if (dump.truncation || !KINDS_WITH_ALL_DATA.includes(kind)) return true;
  return kind !== 'full' && CODE.test(expected);
}

type Recognizer = (clr: ManagedProcess, address: Address) => string | undefined;

const RECOGNIZERS: readonly Recognizer[] = [
  (_, address) => (address === 0 ? 'it is null' : undefined),
  inHeap,
  (clr, address) => {
    const type = clr.types.find(address);
    return type && `it is the method table of ${type.name} (try dumpmt)`;
  },
  (clr, address) => {
    const module = clr.types.module(address);
    return module && `it is the module ${clr.images.assemblyName(module)} (try dumpmodule)`;
  },
  (clr, address) => {
    const module = clr.access.modules.list().find(({ assembly }) => assembly === address);
    return module && `it is the assembly ${clr.images.assemblyName(module)} (try dumpassembly)`;
  },
  (clr, address) =>
    clr.access.code.method(address) && `it is the MethodDesc of ${methodNameOf(clr, address)} (try dumpmd)`,
  (clr, address) => {
    const code = clr.access.code.codeAt(address);
    return code && `it lies in the code of ${methodNameOf(clr, code.methodDesc)} (try ip2md)`;
  },
  (clr, address) => (clr.access.stubs.trace(address).hops.length > 0 ? 'it is a stub (try followstub)' : undefined),
  ({ dump }, address) => {
    const module = dump.modules.find(({ base, size }) => address >= base && address < base + size);
    return module && `it lies in ${fileName(module.path)}, at offset ${prefixedHex(address - module.base)}`;
  },
  ({ memory }, address) => (memory.has(address) ? undefined : 'the dump holds no memory there'),
];

function whatIsAt(clr: ManagedProcess, address: Address): string {
  for (const recognize of RECOGNIZERS) {
    const found = ifReadable(() => recognize(clr, address));
    if (found) return found;
  }
  return 'it is native memory, outside the managed heap';
}

function inHeap(clr: ManagedProcess, address: Address): string | undefined {
  if (!clr.heap.spanAt(address)) return undefined;
  const object = objectContaining(clr, address);
  if (!object) return 'it lies in the managed heap, in no readable object';
  if (object.address === address) return `it is an object of type ${object.type.name} (try dumpobj)`;
  return `it lies ${address - object.address} bytes into the ${object.type.name} at ${prefixedHex(object.address)}`;
}
