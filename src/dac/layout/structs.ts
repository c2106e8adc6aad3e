import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import type { Descriptor } from './descriptor.js';
import type { LayoutTable, RuntimeLayout } from './layout.js';

/** `Thread.OSId` */
export type FieldName = `${string}.${string}`;

/**
 * Reads the runtime's structures and globals by name, so that no other code knows an offset. A test takes every name
 * from the types of the arguments, so a name that is passed along needs a union of literals as its type, not `string`.
 */
export class Structs {
  readonly pointerSize: 4 | 8;
  private readonly tables: readonly LayoutTable[];
  private readonly constants: Partial<Record<string, number>> = {};
  private readonly dacTableSlots: Partial<Record<string, number>> = {};
  private readonly renamed: Partial<Record<string, string>> = {};
  private readonly offsets = new Map<string, number | undefined>();

  constructor(
    readonly memory: Memory,
    readonly layout: RuntimeLayout,
    private readonly dacTable: Address | undefined,
    private readonly descriptor?: Descriptor,
  ) {
    this.pointerSize = memory.pointerSize;
    this.tables = descriptor ? [...layout.tables, descriptor] : layout.tables;
    for (const { constants, dacTableSlots, renamed } of this.tables) {
      Object.assign(this.constants, constants);
      Object.assign(this.dacTableSlots, dacTableSlots);
      Object.assign(this.renamed, renamed);
    }
  }

  /** The same runtime, with one more table that overrides those that we carry. */
  with(table: LayoutTable): Structs {
    const layout = { ...this.layout, tables: [...this.layout.tables, table] };
    return new Structs(this.memory, layout, this.dacTable, this.descriptor);
  }

  /** Code probes for a field, and does not test a version. */
  has(field: FieldName): boolean {
    return this.findOffset(field) !== undefined;
  }

  offset(field: FieldName): number {
    return this.findOffset(field) ?? this.unknown(field);
  }

  size(struct: string): number {
    return this.offset(`${struct}.!`);
  }

  u8(base: Address, field: FieldName): number {
    return this.memory.u8(base + this.offset(field));
  }

  u16(base: Address, field: FieldName): number {
    return this.memory.u16(base + this.offset(field));
  }

  u32(base: Address, field: FieldName): number {
    return this.memory.u32(base + this.offset(field));
  }

  i32(base: Address, field: FieldName): number {
    return this.memory.i32(base + this.offset(field));
  }

  pointer(base: Address, field: FieldName): Address {
    return this.memory.pointer(base + this.offset(field));
  }

  /** Follows pointer fields one after another; 0 as soon as one is null. */
  follow(base: Address, ...fields: FieldName[]): Address {
    return fields.reduce((address, field) => address && this.pointer(address, field), base);
  }

  constant(name: string): number {
    return this.constants[name] ?? this.unknown(name);
  }

  hasConstant(name: string): boolean {
    return this.constants[name] !== undefined;
  }

  hasGlobal(name: string): boolean {
    return (this.descriptor?.globals[this.ownName(name)] ?? this.dacTableSlots[name]) !== undefined;
  }

  /** Where a global variable lies. `slotShift` is for one whose slot in g_dacTable moved between patches. */
  globalAddress(name: string, slotShift = 0): Address {
    const described = this.descriptor?.globals[this.ownName(name)];
    if (described !== undefined) return described;
    const slot = this.dacTableSlots[name] ?? this.unknown(name);
    return this.dacTableEntry(slot + slotShift);
  }

  dacTableEntry(slot: number): Address {
    return this.memory.pointer((this.dacTable ?? this.unknown('g_dacTable')) + slot * this.pointerSize);
  }

  /** The value of a global pointer. */
  global(name: string, slotShift = 0): Address {
    return this.memory.pointer(this.globalAddress(name, slotShift));
  }

  private findOffset(field: FieldName): number | undefined {
    const known = this.offsets.get(field);
    if (known !== undefined || this.offsets.has(field)) return known;
    const [struct, member] = this.ownName(field).split('.');
    const offset = this.tables.findLast(({ structs }) => structs?.[struct]?.[member] !== undefined)?.structs?.[struct][
      member
    ];
    this.offsets.set(field, offset);
    return offset;
  }

  private ownName(name: string): string {
    return this.renamed[name] ?? name;
  }

  private unknown(name: string): never {
    throw new DataError(
      `the builtin engine does not know ${name} on .NET ${this.layout.majorVersion}. Try --engine dac.`,
    );
  }
}
