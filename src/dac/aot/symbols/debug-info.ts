// The program's .dbg file: its symbols, and the DWARF in which the compiler describes each type as a C++ class.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { partitionPoint } from '../../../common/search.js';
import { type LineRow, LineTable } from '../../../images/dwarf/line-table.js';
import { Attribute, DwarfUnit, Tag } from '../../../images/dwarf/unit.js';
import { ElfSections } from '../../../images/elf/sections.js';
import type { ModuleFile } from '../../../images/locate/module-file.js';

const PRODUCER = /^NetRuntime$/;
const SYMBOL_PREFIXES = ['_ZTV', '__TypeThreadStaticIndex', '__NONGCSTATICS', 'RhWaitForPendingFinalizers'];
/** A method table's symbol has the length of the name, and then that of a struct's box. */
const VTABLE_PREFIX = /^\d+(Boxed_)?/;
const Operation = { address: 0x03, deref: 0x06, plus: 0x23 };

/** Where a static lies: at an offset from an address, or in the object that is stored at that address. */
export interface StaticPlace {
  readonly base: Address;
  readonly isInObject: boolean;
  readonly offset: number;
}

/** Each part is read on first use, because the sections are compressed and can be large. */
export class DebugInfo {
  private readonly sections: ElfSections;

  /** `bias` is what the loader added to the linked addresses. */
  constructor(
    readonly file: ModuleFile,
    private readonly bias: number,
  ) {
    this.sections = new ElfSections(file);
  }

  readonly unit = lazy((): DwarfUnit => {
    const unit = DwarfUnit.of(this.sections, PRODUCER);
    if (!unit) throw new DataError(`${this.file.path} does not describe the managed code, or is of an unknown format`);
    return unit;
  });

  /** By the mangled name of the type. */
  readonly symbols = lazy(() => {
    const [vtables, threadStaticIndexes, nonGcStatics, finalizerWaits] = this.sections.symbolsWith(SYMBOL_PREFIXES);
    const loaded = (symbols: Map<string, number>, prefix?: RegExp): Map<string, Address> =>
      new Map(Array.from(symbols, ([name, at]) => [prefix ? name.replace(prefix, '') : name, at + this.bias]));
    const methodTables = loaded(vtables, VTABLE_PREFIX);
    return {
      methodTables,
      typeNames: new Map(Array.from(methodTables, ([name, address]) => [address, name])),
      threadStaticIndexes: loaded(threadStaticIndexes),
      nonGcStatics: loaded(nonGcStatics),
      finalizerWait: loaded(finalizerWaits).get(''),
    };
  });

  private readonly entries = lazy(() => {
    const unit = this.unit();
    const [classes, enums] = [new Map<string, number>(), new Map<string, number>()];
    const [owners, methods, variables]: number[][] = [[], [], []];
    for (const entry of unit.children(unit.root)) {
      const tag = unit.tag(entry);
      if (tag === Tag.subprogram) methods.push(entry);
      else if (tag === Tag.variable) variables.push(entry);
      else if (tag === Tag.enumeration) enums.set(this.nameOf(entry), entry);
      else if (tag === Tag.class && !unit.has(entry, Attribute.declaration)) {
        classes.set(this.nameOf(entry), entry);
        owners.push(entry);
      }
    }
    return { classes, enums, owners, methods, variables };
  });

  /** The entries that define types, by mangled name. */
  get classes(): ReadonlyMap<string, number> {
    return this.entries().classes;
  }

  get enums(): ReadonlyMap<string, number> {
    return this.entries().enums;
  }

  nameOf(entry: number): string {
    return this.unit().text(entry, Attribute.name) ?? '';
  }

  /** The class that declares a field or a method. */
  ownerOf(member: number): number {
    const { owners } = this.entries();
    return owners[Math.max(0, partitionPoint(owners.length, (index) => owners[index] > member) - 1)] ?? member;
  }

  /** By the entry that declares the field. */
  readonly staticPlaces = lazy(() => {
    const unit = this.unit();
    const places = new Map<number, StaticPlace>();
    for (const variable of this.entries().variables) {
      const location = unit.expression(variable, Attribute.location);
      if (location?.u8() !== Operation.address) continue;
      const place = { base: location.fixed(8) + this.bias, isInObject: false, offset: 0 };
      while (location.at < location.bytes.length) {
        const operation = location.u8();
        if (operation === Operation.plus) place.offset = location.unsigned();
        else if (operation === Operation.deref) place.isInObject = true;
        else throw location.damaged();
      }
      places.set(unit.number(variable, Attribute.specification) ?? 0, place);
    }
    return places;
  });

  private readonly bodies = lazy(() => {
    const unit = this.unit();
    return new Map(this.entries().methods.map((entry) => [unit.number(entry, Attribute.lowPc), entry]));
  });

  /** The entry that describes the code of a method. */
  bodyAt(start: Address): number | undefined {
    return this.bodies().get(start - this.bias);
  }

  /** Where the code of each method starts, by the entry that declares the method in its class. */
  readonly codeByDeclaration = lazy(() => {
    const unit = this.unit();
    const bodies = Array.from(this.bodies());
    return new Map(bodies.map(([at = 0, body]) => [unit.number(body, Attribute.specification), at + this.bias]));
  });

  private readonly lines = lazy(() => {
    const unit = this.unit();
    return new LineTable(this.sections.bytes('.debug_line'), unit.number(unit.root, Attribute.lineTable) ?? 0);
  });

  lineAt(address: Address): LineRow | undefined {
    const row = this.lines().rowAt(address - this.bias);
    return row && { ...row, address: row.address + this.bias };
  }
}
