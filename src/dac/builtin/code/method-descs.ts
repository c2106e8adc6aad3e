import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { memoize } from '../../../common/memo.js';
import { makeToken, rowOf, Table } from '../../../images/metadata/tokens.js';
import { nonVirtualSlots } from '../../shared/multipurpose-slots.js';
import type { Structs } from '../../layout/structs.js';
import type { MethodTables, TypeHandle } from '../types/method-tables.js';

/** The classifications of methods by their numbers, each with the structure that stores such a method. */
const CLASSIFICATIONS = [
  ['il', 'MethodDesc'],
  ['fcall', 'FCallMethodDesc'],
  ['pinvoke', 'PInvokeMethodDesc'],
  ['delegate', 'EEImplMethodDesc'],
  ['array', 'ArrayMethodDesc'],
  ['instantiated', 'InstantiatedMethodDesc'],
  ['comInterop', 'CLRToCOMCallMethodDesc'],
  ['dynamic', 'DynamicMethodDesc'],
] as const;

export type MethodKind = (typeof CLASSIFICATIONS)[number][0];

const Flags = {
  classification: 7,
  hasNonVtableSlot: 8,
  hasMethodImpl: 0x10,
  hasNativeCodeSlot: 0x20,
  hasAsyncData: 0x40,
  static: 0x80,
};
const Flags3 = { hasStableEntryPoint: 0x1000, hasPrecode: 0x2000, unboxingStub: 0x4000, tiered: 0x8000 };
const Instantiated = { kind: 7, definition: 1, shared: 3, wrapperStub: 4 };
const IL_STUB = 0x8000;
const NO_SLOT = 0xffff;
const SLOTS_PER_VTABLE_CHUNK = 8;
const LONGEST_SIGNATURE = 1 << 16;

/** The facts about a method that never change. */
export interface MethodDesc {
  readonly address: Address;
  readonly kind: MethodKind;
  readonly methodTable: Address;
  readonly module: Address;
  readonly token: number;
  readonly slot: number;
  readonly isStatic: boolean;
  readonly isIlStub: boolean;
  readonly isUnboxingStub: boolean;
  /** Adds the hidden generic argument, and calls shared code. */
  readonly isInstantiatingStub: boolean;
  readonly isGenericDefinition: boolean;
  /** A generic method whose code serves several instantiations. */
  readonly isSharedInstantiation: boolean;
  readonly isTiered: boolean;
}

/** Decodes MethodDescs. Only `at` checks that an address is one. */
export class MethodDescs {
  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
  ) {}

  readonly at = memoize((address: Address): MethodDesc | undefined =>
    ifReadable(() => (this.isMethodDesc(address) ? this.read(address) : undefined)),
  );

  /** The methods that the type itself introduces, unboxing stubs included. */
  *introducedBy(methodTable: Address): Generator<Address> {
    const { structs } = this;
    const first = structs.pointer(this.tables.eeClass(methodTable), 'EEClass.MethodDescChunk');
    for (const chunk of followList('methods', first, (node) => structs.pointer(node, 'MethodDescChunk.Next'))) {
      yield* this.inChunk(chunk);
    }
  }

  /** The code of the method's first version, which tiering may have replaced; 0 while there is none. */
  firstCode(method: MethodDesc): Address {
    const { structs } = this;
    const flags = structs.u16(method.address, 'MethodDesc.Flags');
    if (flags & Flags.hasNativeCodeSlot) {
      return structs.memory.pointer(method.address + this.sizeWith(flags & (Flags.hasNativeCodeSlot - 1)));
    }
    const state = structs.u16(method.address, 'MethodDesc.Flags3AndTokenRemainder');
    return state & Flags3.hasStableEntryPoint && !(state & Flags3.hasPrecode) ? this.entryPoint(method) : 0;
  }

  /** What the method's slot holds: code, a stub, or 0 until something has asked for it. */
  entryPoint({ address, methodTable, slot }: MethodDesc): Address {
    const flags = this.structs.u16(address, 'MethodDesc.Flags');
    return flags & Flags.hasNonVtableSlot
      ? this.structs.memory.pointer(address + this.sizeWith(flags & Flags.classification))
      : this.slotValue(methodTable, slot);
  }

  /** For a slot that lies in the method table: a virtual one, or a non-virtual one of a generic type. */
  slotValue(methodTable: Address, slot: number): Address {
    const { structs } = this;
    const { memory } = structs;
    const virtualCount = structs.u16(methodTable, 'MethodTable.NumVirtuals');
    if (slot < virtualCount) {
      const chunkIndex = Math.floor(slot / SLOTS_PER_VTABLE_CHUNK);
      const chunk = memory.pointer(methodTable + structs.size('MethodTable') + chunkIndex * structs.pointerSize);
      return memory.pointer(chunk + (slot % SLOTS_PER_VTABLE_CHUNK) * structs.pointerSize);
    }
    const canonical = this.tables.canonical(methodTable);
    if (!structs.has('MethodTableAuxiliaryData.OffsetToNonVirtualSlots')) {
      return memory.pointer(nonVirtualSlots(structs, canonical) + (slot - virtualCount) * structs.pointerSize);
    }
    const auxiliary = structs.pointer(canonical, 'MethodTable.AuxiliaryData');
    const end = auxiliary + memory.i16(auxiliary + structs.offset('MethodTableAuxiliaryData.OffsetToNonVirtualSlots'));
    return memory.pointer(end - (slot - virtualCount + 1) * structs.pointerSize);
  }

  loaderModule(methodTable: Address): Address {
    const { structs } = this;
    return structs.has('MethodTableAuxiliaryData.LoaderModule')
      ? structs.follow(methodTable, 'MethodTable.AuxiliaryData', 'MethodTableAuxiliaryData.LoaderModule')
      : structs.pointer(methodTable, 'MethodTable.LoaderModule');
  }

  /** The method's own type arguments; for a generic definition, its type variables. */
  instantiation({ address, kind }: MethodDesc): TypeHandle[] {
    if (kind !== 'instantiated') return [];
    const { structs } = this;
    const dictionary = structs.pointer(address, 'InstantiatedMethodDesc.PerInstInfo');
    const length = dictionary && structs.u16(address, 'InstantiatedMethodDesc.NumGenericArgs');
    return Array.from({ length }, (_, index) => structs.memory.pointer(dictionary + index * structs.pointerSize));
  }

  /** Undefined for a method whose signature is in metadata alone. */
  storedSignature({ address, kind }: MethodDesc): Buffer | undefined {
    if (kind !== 'dynamic' && kind !== 'array' && kind !== 'delegate') return undefined;
    const { structs } = this;
    const signature = structs.pointer(address, 'StoredSigMethodDesc.Sig');
    const length = Math.min(structs.u32(address, 'StoredSigMethodDesc.cSig'), LONGEST_SIGNATURE);
    return signature === 0 ? undefined : structs.memory.bytes(signature, length);
  }

  private *inChunk(chunk: Address): Generator<Address> {
    const { structs } = this;
    let address = chunk + structs.size('MethodDescChunk');
    for (let left = structs.u8(chunk, 'MethodDescChunk.Count'); left >= 0; left--) {
      yield address;
      address += this.sizeWith(structs.u16(address, 'MethodDesc.Flags'));
    }
  }

  /** The optional parts follow the structure, in the order of their flags. */
  private sizeWith(flags: number): number {
    const { structs } = this;
    return (
      structs.size(CLASSIFICATIONS[flags & Flags.classification][1]) +
      (flags & Flags.hasNonVtableSlot ? structs.size('NonVtableSlot') : 0) +
      (flags & Flags.hasMethodImpl ? structs.size('MethodImpl') : 0) +
      (flags & Flags.hasNativeCodeSlot ? structs.size('NativeCodeSlot') : 0) +
      (flags & Flags.hasAsyncData && structs.has('AsyncMethodData.!') ? structs.size('AsyncMethodData') : 0)
    );
  }

  private chunkOf(address: Address): Address {
    const { structs } = this;
    const distance = structs.u8(address, 'MethodDesc.ChunkIndex') * structs.constant('MethodDescAlignment');
    return address - distance - structs.size('MethodDescChunk');
  }

  /** A MethodDesc is one of the members of a chunk that belongs to a type. */
  private isMethodDesc(address: Address): boolean {
    const { structs } = this;
    if (address % structs.pointerSize !== 0) return false;
    const chunk = this.chunkOf(address);
    const methodTable = structs.pointer(chunk, 'MethodDescChunk.MethodTable');
    if (!this.isType(methodTable) || !this.holds(chunk, address)) return false;
    const flags = structs.u16(address, 'MethodDesc.Flags');
    const [kind] = CLASSIFICATIONS[flags & Flags.classification];
    // An IL stub may belong to any type, such as that of the delegate or method that it serves, but has no slot there.
    if (kind === 'dynamic') {
      return (flags & Flags.hasNonVtableSlot) !== 0 && structs.u16(address, 'MethodDesc.Slot') === NO_SLOT;
    }
    if (kind === 'array') return this.tables.isArray(methodTable);
    if (rowOf(this.tokenOf(address)) === 0) return false;
    // The chunk of an instantiation is on no list, and a mini dump may lack part of the list.
    return kind === 'instantiated' || (ifReadable(() => this.isListed(chunk, methodTable)) ?? true);
  }

  /** A mini dump may have a frame's method table without the class that would prove it. Its two modules then do. */
  private isType(methodTable: Address): boolean {
    const { structs, tables } = this;
    const module = tables.module(methodTable);
    if (module === 0) return false;
    if (tables.record(methodTable)) return true;
    if (structs.memory.has(tables.eeClass(methodTable))) return false;
    const isModule = (it: Address): boolean =>
      it !== 0 && structs.follow(it, 'Module.Assembly', 'Assembly.Module') === it;
    return isModule(module) && isModule(this.loaderModule(methodTable));
  }

  private holds(chunk: Address, address: Address): boolean {
    for (const member of this.inChunk(chunk)) if (member >= address) return member === address;
    return false;
  }

  private isListed(chunk: Address, methodTable: Address): boolean {
    const { structs } = this;
    const first = structs.pointer(this.tables.eeClass(methodTable), 'EEClass.MethodDescChunk');
    return [...followList('methods', first, (node) => structs.pointer(node, 'MethodDescChunk.Next'))].includes(chunk);
  }

  private tokenOf(address: Address): number {
    const { structs } = this;
    const remainderBits = structs.constant('MethodDescTokenRemainderBitCount');
    const remainder = structs.u16(address, 'MethodDesc.Flags3AndTokenRemainder') & ((1 << remainderBits) - 1);
    const range = structs.u16(this.chunkOf(address), 'MethodDescChunk.FlagsAndTokenRange');
    return makeToken(Table.MethodDef, rowOf((range << remainderBits) | remainder));
  }

  private read(address: Address): MethodDesc {
    const { structs } = this;
    const flags = structs.u16(address, 'MethodDesc.Flags');
    const flags3 = structs.u16(address, 'MethodDesc.Flags3AndTokenRemainder');
    const [kind] = CLASSIFICATIONS[flags & Flags.classification];
    const methodTable = structs.pointer(this.chunkOf(address), 'MethodDescChunk.MethodTable');
    const genericKind =
      kind === 'instantiated' ? structs.u16(address, 'InstantiatedMethodDesc.Flags2') & Instantiated.kind : 0;
    const isUnboxingStub = (flags3 & Flags3.unboxingStub) !== 0;
    return {
      address,
      kind,
      methodTable,
      module: this.tables.module(methodTable),
      token: this.tokenOf(address),
      slot: structs.u16(address, 'MethodDesc.Slot'),
      isStatic: (flags & Flags.static) !== 0,
      isIlStub: kind === 'dynamic' && (structs.u32(address, 'StoredSigMethodDesc.ExtendedFlags') & IL_STUB) !== 0,
      isUnboxingStub,
      isInstantiatingStub: genericKind === Instantiated.wrapperStub && !isUnboxingStub,
      isGenericDefinition: genericKind === Instantiated.definition,
      isSharedInstantiation: genericKind === Instantiated.shared,
      isTiered: (flags3 & Flags3.tiered) !== 0,
    };
  }
}
