// Between a call and the start of its method, only the runtime's Frame holds the arguments.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { findRefMap, type MappedArgument, readRefMap } from '../../../images/gc-info/ref-map.js';
import type { StackReference } from '../../access/roots.js';
import type { BuiltinRuntime } from '../builtin-runtime.js';
import type { TransitionFrame } from '../stacks/stack-walker.js';
import { POINTER_SIZE } from '../structs.js';
import { callShape } from './argument-shapes.js';
import { placeSystemV } from './system-v.js';

const IMPORT_SECTIONS = 101;
const MOST_IMPORT_SECTIONS = 256;
/** A helper's Frame has a flag for each of the first two argument registers that holds an object. */
const HELPER_ARGUMENTS = [0, 1];

const CONVENTIONS: Partial<Record<string, typeof placeSystemV>> = { 'linux x64': placeSystemV };

interface Argument {
  /** From the start of the transition block. */
  readonly offset: number;
  readonly isInterior: boolean;
}

export function* transitionReferences(runtime: BuiltinRuntime, walked: TransitionFrame): Generator<StackReference> {
  const { structs } = runtime;
  const { frame, methodDesc } = walked;
  for (const { offset, isInterior } of argumentsOf(runtime, walked)) {
    const slot = structs.pointer(frame.address, 'FramedMethodFrame.TransitionBlockPtr') + offset;
    const object = structs.memory.pointer(slot);
    if (object === 0) continue;
    yield { object, slot, sp: frame.address, ip: 0, methodDesc, runtimeFrame: frame.kind, isInterior, isPinned: false };
  }
}

/** Where a HijackFrame keeps the registers of the result that was being returned, by their numbers. */
export function hijackedResults(
  { structs }: BuiltinRuntime,
  { frame, registers }: TransitionFrame,
): Map<number, Address> {
  const saved = structs.pointer(frame.address, 'HijackFrame.HijackArgsPtr');
  const homes = new Map<number, Address>();
  for (const [number, name] of registers.machine.processor.registerNames.entries()) {
    const field = `HijackArgs.${name[0].toUpperCase()}${name.slice(1)}` as const;
    if (structs.has(field)) homes.set(number, saved + structs.offset(field));
  }
  return homes;
}

function argumentsOf(runtime: BuiltinRuntime, { frame: { address, kind }, methodDesc }: TransitionFrame): Argument[] {
  const { structs } = runtime;
  switch (kind) {
    case 'PrestubMethodFrame':
    case 'CallCountingHelperFrame':
      return bySignature(runtime, methodDesc, false);
    case 'StubDispatchFrame':
    case 'ExternalMethodFrame': {
      const mapped = byRefMap(runtime, structs.pointer(address, `${kind}.Indirection`));
      if (!mapped) return bySignature(runtime, methodDesc, true);
      const first = structs.offset('TransitionBlock.FirstGCRefMapSlot');
      return mapped.map(({ position, isInterior }) => ({ offset: first + position * POINTER_SIZE, isInterior }));
    }
    case 'DynamicHelperFrame': {
      const flags = structs.u32(address, 'DynamicHelperFrame.DynamicHelperFrameFlags');
      return HELPER_ARGUMENTS.filter((index) => flags & (1 << index)).map((index) => ({
        offset: structs.offset('TransitionBlock.ArgumentRegisters') + index * POINTER_SIZE,
        isInterior: false,
      }));
    }
    case 'PInvokeCalliFrame':
      throw new DataError('the arguments of an unmanaged call through a pointer cannot be read');
    default:
      return [];
  }
}

/** Undefined for a cell outside precompiled code. */
function byRefMap({ structs, code }: BuiltinRuntime, cell: Address): MappedArgument[] | undefined {
  const range = code.map.rangeSectionAt(cell);
  if (range?.kind !== 'readyToRun') return undefined;
  const { image } = range;
  const table = image.section(IMPORT_SECTIONS);
  const entrySize = structs.size('ImportSection');
  for (let index = 0; table && index < Math.min(table.size / entrySize, MOST_IMPORT_SECTIONS); index++) {
    const section = table.address + index * entrySize;
    const offset = cell - image.base - structs.u32(section, 'ImportSection.SectionVirtualAddress');
    if (offset < 0 || offset >= structs.u32(section, 'ImportSection.SectionSize')) continue;
    const maps = structs.u32(section, 'ImportSection.AuxiliaryData');
    if (maps === 0) return undefined;
    const cellIndex = Math.floor(offset / (structs.u8(section, 'ImportSection.EntrySize') || POINTER_SIZE));
    return readRefMap(structs.memory, findRefMap(structs.memory, image.base + maps, cellIndex));
  }
  return undefined;
}

function bySignature(runtime: BuiltinRuntime, methodDesc: Address, isDispatch: boolean): Argument[] {
  const { structs, code, target } = runtime;
  const platform = `${target.dump.os} ${target.dump.architecture}`;
  const convention = CONVENTIONS[platform];
  if (!convention) throw new DataError(`the arguments of a call cannot be placed on ${platform}`);
  const method = code.descs.at(methodDesc);
  if (!method) throw new DataError('the method of a call that is under way is not known');

  const resultBuffer = structs.constant('ResultBufferMayBeOnHeap') ? 'interior' : 'integer';
  const starts = {
    registers: structs.offset('TransitionBlock.ArgumentRegisters'),
    stack: structs.size('TransitionBlock'),
  };
  return convention(callShape(runtime, method, isDispatch), resultBuffer).map(({ area, offset, isInterior }) => ({
    offset: starts[area] + offset,
    isInterior,
  }));
}
