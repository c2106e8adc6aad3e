import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import type { StructOffsets } from './layout.js';

export const DESCRIPTOR_EXPORT = 'DotNetRuntimeContractDescriptor';
export const DESCRIPTOR_MAGIC = 'DNCCDAC\0';

const HEADERS = {
  4: { jsonLength: 12, json: 16, pointerCount: 20, pointers: 28 },
  8: { jsonLength: 12, json: 16, pointerCount: 24, pointers: 32 },
};

/** What a runtime says of itself, from .NET 9 on. */
export interface Descriptor {
  readonly structs: StructOffsets;
  readonly constants: Readonly<Record<string, number>>;
  /** The addresses of global variables. */
  readonly globals: Readonly<Record<string, Address>>;
  /** The version of each algorithm by which the structures are to be read. */
  readonly contracts: Readonly<Record<string, number | string>>;
  /** `11.0.0`; from .NET 11. */
  readonly productVersion?: string;
}

/** A value, or a pair of the value and its type. */
type Typed<T> = T | [T, string];

interface DescriptorJson {
  types?: Record<string, Record<string, Typed<number>>>;
  /** `[n]` stands for pointer n of the header's array. */
  globals?: Record<string, Typed<number | string | [number]>>;
  subDescriptors?: Record<string, Typed<[number]>>;
  contracts?: Descriptor['contracts'];
}

/** Merges in the descriptors of the runtime's parts, such as the GC, as far as they can be read. */
export function readDescriptor(memory: Memory, address: Address): Descriptor {
  const { descriptor, parts } = readOne(memory, address);
  return parts
    .flatMap((variable) => ifReadable(() => readOne(memory, memory.pointer(variable)).descriptor) ?? [])
    .reduce(
      (whole, part) => ({
        ...whole,
        structs: { ...whole.structs, ...part.structs },
        constants: { ...whole.constants, ...part.constants },
        globals: { ...whole.globals, ...part.globals },
        contracts: { ...whole.contracts, ...part.contracts },
      }),
      descriptor,
    );
}

function readOne(memory: Memory, address: Address): { descriptor: Descriptor; parts: Address[] } {
  if (memory.bytes(address, DESCRIPTOR_MAGIC.length).toString('latin1') !== DESCRIPTOR_MAGIC) throw damaged();
  const header = HEADERS[memory.pointerSize];
  const json = parse(memory.bytes(memory.pointer(address + header.json), memory.u32(address + header.jsonLength)));
  const pointerAt = ([index]: [number]): Address => {
    if (!(index < memory.u32(address + header.pointerCount))) throw damaged();
    return memory.pointer(memory.pointer(address + header.pointers) + index * memory.pointerSize);
  };

  const structs: Record<string, Record<string, number>> = {};
  for (const [name, fields] of Object.entries(json.types ?? {})) {
    structs[name] = Object.fromEntries(Object.entries(fields).map(([field, offset]) => [field, untyped(offset)]));
  }
  const constants: Record<string, number> = {};
  const globals: Record<string, Address> = {};
  for (const [name, typed] of Object.entries(json.globals ?? {})) {
    const value = untyped(typed);
    if (Array.isArray(value)) globals[name] = pointerAt(value);
    else if (Number.isSafeInteger(Number(value))) constants[name] = Number(value);
  }
  const version = untyped(json.globals?.RuntimeProductVersionString);
  const productVersion = typeof version === 'string' ? version : undefined;
  return {
    descriptor: { structs, constants, globals, contracts: json.contracts ?? {}, productVersion },
    parts: Object.values(json.subDescriptors ?? {}).map((part) => pointerAt(untyped(part))),
  };
}

function untyped<T>(value: Typed<T>): T {
  return (Array.isArray(value) && value.length === 2 ? value[0] : value) as T;
}

function parse(text: Buffer): DescriptorJson {
  try {
    return JSON.parse(text.toString('utf8')) as DescriptorJson;
  } catch (error) {
    throw error instanceof SyntaxError ? damaged() : error;
  }
}

function damaged(): DataError {
  return new DataError("the runtime's contract descriptor is damaged");
}
