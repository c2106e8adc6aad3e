// Between a call and the start of its method, only the runtime's Frame holds the arguments.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { findRefMap, readRefMap, readX86RefMap } from '../../../images/gc-info/ref-map.js';
import type { StackReference } from '../../access/roots.js';
import type { RuntimeFacets } from './runtime-facets.js';
import type { TransitionFrame } from '../stacks/stack-walker.js';
import { callShape, type Part, structShape } from './argument-shapes.js';
import { CONVENTIONS, layOutX86, X86_ARGUMENT_REGISTERS } from './conventions.js';
import { type HeldSlot, protectedRun, referencesIn } from './runtime-references.js';
import { type RuntimeFrame, transitionBlockOf } from '../stacks/runtime-frames.js';
import { CallingConvention } from '../../../images/metadata/signature.js';
import type { Structs } from '../../layout/structs.js';

const IMPORT_SECTIONS = 101;
const MOST_IMPORT_SECTIONS = 256;
/** A helper's Frame has a flag for each of the first two argument registers that holds an object. */
const HELPER_ARGUMENTS = [0, 1];

const HELPER_OBJECTS: Partial<Record<string, number>> = {
  HelperMethodFrame_1OBJ: 1,
  HelperMethodFrame_2OBJ: 2,
  HelperMethodFrame_3OBJ: 3,
};

export function transitionReferences(runtime: RuntimeFacets, walked: TransitionFrame): Iterable<StackReference> {
  const { frame, methodDesc } = walked;
  const holder = { sp: frame.address, methodDesc, runtimeFrame: frame.kind };
  return referencesIn(runtime.structs, slotsOfFrame(runtime, walked), holder);
}

/** Where a HijackFrame keeps the registers of the result that was being returned, by their numbers. */
export function hijackedResults(
  { structs }: RuntimeFacets,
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

export function slotsOfFrame(runtime: RuntimeFacets, { frame, methodDesc }: TransitionFrame): HeldSlot[] {
  const { structs } = runtime;
  const { address, kind } = frame;
  const inBlock = (parts: readonly Part[]): HeldSlot[] => slotsAt(transitionBlockOf(structs, frame), parts);
  switch (kind) {
    case 'PrestubMethodFrame':
    case 'CallCountingHelperFrame':
    case 'MulticastFrame':
    case 'CLRToCOMMethodFrame':
    case 'ComPlusMethodFrame':
      return inBlock(bySignature(runtime, methodDesc, false));
    case 'StubDispatchFrame':
    case 'ExternalMethodFrame':
      // A call on null goes no further, and its Frame names no method.
      if (kind === 'StubDispatchFrame' && structs.pointer(address, 'StubDispatchFrame.RepresentativeMTPtr') === 0)
        return [];
      return inBlock(
        byRefMap(runtime, structs.pointer(address, `${kind}.Indirection`)) ?? bySignature(runtime, methodDesc, true),
      );
    case 'DynamicHelperFrame': {
      const flags = structs.u32(address, 'DynamicHelperFrame.DynamicHelperFrameFlags');
      const held = HELPER_ARGUMENTS.filter((index) => flags & (1 << index));
      return inBlock(
        held.map((index) => ({
          offset: argumentWord(structs, index, 'TransitionBlock.ArgumentRegisters'),
          kind: 'reference',
        })),
      );
    }
    case 'HelperMethodFrame_PROTECTOBJ':
      return protectedRun(structs, address, 'HelperMethodFrame').map((slot) => ({ slot, kind: 'reference' }));
    case 'ProtectValueClassFrame':
      return protectedStructs(runtime, address);
    case 'ProtectByRefsFrame':
      throw new DataError("the arguments of a debugger's evaluation cannot be read");
    case 'PInvokeCalliFrame':
      throw new DataError('the arguments of an unmanaged call through a pointer cannot be read');
    default:
      return Array.from({ length: HELPER_OBJECTS[kind] ?? 0 }, (_, index) => ({
        slot: structs.pointer(address + index * structs.pointerSize, 'HelperMethodFrame.ObjRefs'),
        kind: 'reference',
      }));
  }
}

function slotsAt(start: Address, parts: readonly Part[]): HeldSlot[] {
  return parts.flatMap(({ offset, kind }) =>
    kind === 'integer' || kind === 'float' ? [] : { slot: start + offset, kind },
  );
}

/** The slots of the structs that reflection, or a debugger, has copied to the stack for a call. */
function protectedStructs(runtime: RuntimeFacets, frame: Address): HeldSlot[] {
  const { structs } = runtime;
  const first = structs.pointer(frame, 'ProtectValueClassFrame.ValueClassInfo');
  const infos = followList('protected structs', first, (info) => structs.pointer(info, 'ValueClassInfo.Next'));
  return [...infos].flatMap((info) => {
    const { parts } = structShape(runtime, structs.pointer(info, 'ValueClassInfo.MethodTable'));
    return slotsAt(structs.pointer(info, 'ValueClassInfo.Data'), parts);
  });
}

/** The offsets count from the start of the transition block. Undefined for a cell outside precompiled code. */
export function byRefMap(runtime: RuntimeFacets, cell: Address): Part[] | undefined {
  const { structs } = runtime;
  const map = refMapOf(runtime, cell);
  if (map === undefined) return undefined;
  const mapped =
    structs.layout.architecture === 'x86' ? readX86RefMap(structs.memory, map).mapped : readRefMap(structs.memory, map);
  return mapped.map(({ position, kind }) => ({
    offset: argumentWord(structs, position, 'TransitionBlock.FirstGCRefMapSlot'),
    kind,
  }));
}

/** Where a transition block has a word of the arguments, counted from the first register. */
function argumentWord(
  structs: Structs,
  position: number,
  first: 'TransitionBlock.ArgumentRegisters' | 'TransitionBlock.FirstGCRefMapSlot',
): number {
  const { pointerSize } = structs;
  if (structs.layout.architecture !== 'x86') return structs.offset(first) + position * pointerSize;
  // The registers are saved from the top down, and apart from the arguments on the stack.
  return position < X86_ARGUMENT_REGISTERS
    ? structs.offset('TransitionBlock.ArgumentRegisters') + (X86_ARGUMENT_REGISTERS - 1 - position) * pointerSize
    : structs.size('TransitionBlock') + (position - X86_ARGUMENT_REGISTERS) * pointerSize;
}

/** The bytes of arguments that the method which a Frame is calling will pop on x86. */
export function poppedBytesOf(runtime: RuntimeFacets, { address, kind }: RuntimeFrame, methodDesc: Address): number {
  const { structs, code } = runtime;
  const isImport = kind === 'StubDispatchFrame' || kind === 'ExternalMethodFrame';
  const map = isImport ? refMapOf(runtime, structs.pointer(address, `${kind}.Indirection`)) : undefined;
  if (map !== undefined) return readX86RefMap(structs.memory, map).poppedWords * structs.pointerSize;
  // A helper takes its arguments in registers, and the callers of the other two keep a frame pointer or throw.
  if (kind === 'DynamicHelperFrame' || kind === 'PInvokeCalliFrame' || (isImport && methodDesc === 0)) return 0;
  const method = code.descs.at(methodDesc);
  if (!method) throw new DataError('the method of a call that is under way is not known');
  if (code.names.signatureOf(method).callingConvention === CallingConvention.VarArg) return 0;
  return layOutX86(callShape(runtime, method, isImport), 'integer').stackBytes;
}

function refMapOf({ structs, code }: RuntimeFacets, cell: Address): Address | undefined {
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
    const cellIndex = Math.floor(offset / (structs.u8(section, 'ImportSection.EntrySize') || structs.pointerSize));
    return findRefMap(structs.memory, image.base + maps, cellIndex);
  }
  return undefined;
}

/** The offsets count from the start of the transition block. */
export function bySignature(runtime: RuntimeFacets, methodDesc: Address, isDispatch: boolean): Part[] {
  const { structs, code, target } = runtime;
  const platform = `${target.dump.os} ${target.dump.architecture}`;
  const convention = CONVENTIONS[platform];
  if (!convention) throw new DataError(`the arguments of a call cannot be placed on ${platform}`);
  const method = code.descs.at(methodDesc);
  if (!method) throw new DataError('the method of a call that is under way is not known');

  const resultBuffer = structs.hasConstant('ResultBufferMayBeOnHeap') ? 'interior' : 'integer';
  const starts = {
    registers: structs.offset('TransitionBlock.ArgumentRegisters'),
    stack: structs.size('TransitionBlock'),
  };
  return convention(callShape(runtime, method, isDispatch), resultBuffer).map(({ area, offset, kind }) => ({
    offset: starts[area] + offset,
    kind,
  }));
}
