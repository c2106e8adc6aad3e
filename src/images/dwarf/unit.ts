// One compilation unit of .debug_info, in 32-bit DWARF up to version 4. An entry is named by its offset in the section.
import type { ElfSections } from '../elf/sections.js';
import { SectionReader } from './section-reader.js';

export const Tag = {
  class: 0x02,
  enumeration: 0x04,
  parameter: 0x05,
  member: 0x0d,
  reference: 0x10,
  inheritance: 0x1c,
  base: 0x24,
  enumerator: 0x28,
  subprogram: 0x2e,
  variable: 0x34,
} as const;

export const Attribute = {
  location: 0x02,
  name: 0x03,
  byteSize: 0x0b,
  lineTable: 0x10,
  lowPc: 0x11,
  constant: 0x1c,
  producer: 0x25,
  artificial: 0x34,
  memberOffset: 0x38,
  declaration: 0x3c,
  specification: 0x47,
  type: 0x49,
  objectPointer: 0x64,
} as const;

const Form = { block2: 3, block4: 4, string: 8, block: 9, block1: 10, sdata: 13, strp: 14, udata: 15, exprloc: 24 };
const UNIT_REFERENCES = { first: 0x11, last: 0x15 };
/** The size of each form by its number. -1 marks those that state their own size, and those that do not exist. */
const FORM_SIZES = [-1, 8, -1, -1, -1, 2, 4, 8, -1, -1, -1, 1, 1, -1, 4, -1, 4, 1, 2, 4, 8, -1, -1, 4, -1, 0];
const NEWEST_VERSION = 4;

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly number[];
  readonly forms: readonly number[];
}

export class DwarfUnit {
  private constructor(
    private readonly reader: SectionReader,
    private readonly strings: SectionReader,
    private readonly abbreviations: ReadonlyMap<number, Abbreviation>,
    private readonly start: number,
    readonly root: number,
  ) {}

  /** The first unit that this compiler wrote. */
  static of(sections: ElfSections, producer: RegExp): DwarfUnit | undefined {
    const [info, strings, abbreviations] = ['.debug_info', '.debug_str', '.debug_abbrev'].map(
      (name) => new SectionReader(sections.bytes(name), name),
    );
    for (let start = 0, end; start < info.bytes.length; start = end) {
      info.at = start;
      end = info.fixed(4) + info.at;
      if (info.fixed(2) > NEWEST_VERSION) continue;
      abbreviations.at = info.fixed(4);
      const reader = new SectionReader(info.bytes.subarray(0, end), info.name);
      const unit = new DwarfUnit(reader, strings, readAbbreviations(abbreviations), start, info.take(1) + 1);
      if (producer.test(unit.text(unit.root, Attribute.producer) ?? '')) return unit;
    }
    return undefined;
  }

  tag(entry: number): number {
    return this.open(entry)?.tag ?? 0;
  }

  has(entry: number, attribute: number): boolean {
    return this.seek(entry, attribute) !== undefined;
  }

  /** A constant, an address, or the entry that a reference leads to. */
  number(entry: number, attribute: number): number | undefined {
    const form = this.seek(entry, attribute);
    if (form === undefined) return undefined;
    if (form === Form.sdata) return this.reader.signed();
    const value = FORM_SIZES[form] >= 0 ? this.reader.fixed(FORM_SIZES[form]) : this.reader.unsigned();
    return form >= UNIT_REFERENCES.first && form <= UNIT_REFERENCES.last ? this.start + value : value;
  }

  text(entry: number, attribute: number): string | undefined {
    const form = this.seek(entry, attribute);
    if (form !== Form.strp) return form === Form.string ? this.reader.text() : undefined;
    this.strings.at = this.reader.fixed(4);
    return this.strings.text();
  }

  /** The bytes of a constant of fixed size. */
  constant(entry: number, attribute: number): Buffer | undefined {
    const size = FORM_SIZES[this.seek(entry, attribute) ?? 0];
    return size > 0 ? this.reader.bytes.subarray(this.reader.take(size), this.reader.at) : undefined;
  }

  /** Undefined also where the attribute is the offset of a location list. */
  expression(entry: number, attribute: number): SectionReader | undefined {
    const { reader } = this;
    const form = this.seek(entry, attribute);
    if (form !== Form.exprloc && form !== Form.block1) return undefined;
    const length = form === Form.exprloc ? reader.unsigned() : reader.u8();
    return new SectionReader(reader.bytes.subarray(reader.take(length), reader.at), reader.name);
  }

  children(entry: number): number[] {
    const { reader } = this;
    const children: number[] = [];
    for (let depth = this.pass(entry); depth > 0 && reader.at < reader.bytes.length;) {
      const child = reader.at;
      const change = this.pass(child);
      if (depth === 1 && change >= 0) children.push(child);
      depth += change;
    }
    return children;
  }

  /** Steps over an entry without its children, and gives the change of depth. */
  private pass(entry: number): number {
    const abbreviation = this.open(entry);
    if (!abbreviation) return -1;
    const { forms } = abbreviation;
    for (let index = 0; index < forms.length; index++) this.skip(forms[index]);
    return abbreviation.hasChildren ? 1 : 0;
  }

  /** Undefined for the null entry that ends a list of children. */
  private open(entry: number): Abbreviation | undefined {
    this.reader.at = entry;
    const code = this.reader.unsigned();
    const abbreviation = this.abbreviations.get(code);
    if (code !== 0 && !abbreviation) throw this.reader.damaged();
    return abbreviation;
  }

  /** Moves to the attribute's value, and gives its form. */
  private seek(entry: number, attribute: number): number | undefined {
    const abbreviation = this.open(entry);
    const position = abbreviation?.attributes.indexOf(attribute) ?? -1;
    if (!abbreviation || position < 0) return undefined;
    for (let index = 0; index < position; index++) this.skip(abbreviation.forms[index]);
    return abbreviation.forms[position];
  }

  private skip(form: number): void {
    const { reader } = this;
    if (FORM_SIZES[form] >= 0) reader.take(FORM_SIZES[form]);
    else if (form === Form.exprloc || form === Form.block) reader.take(reader.unsigned());
    else if (form === Form.udata || form === Form.sdata || form === UNIT_REFERENCES.last) reader.unsigned();
    else if (form === Form.string) reader.text();
    else if (form === Form.block1) reader.take(reader.u8());
    else if (form === Form.block2 || form === Form.block4) reader.take(reader.fixed(form === Form.block2 ? 2 : 4));
    else throw reader.damaged();
  }
}

function readAbbreviations(reader: SectionReader): Map<number, Abbreviation> {
  const abbreviations = new Map<number, Abbreviation>();
  for (let code = reader.unsigned(); code !== 0; code = reader.unsigned()) {
    const [tag, hasChildren] = [reader.unsigned(), reader.u8() !== 0];
    const [attributes, forms]: number[][] = [[], []];
    for (;;) {
      const [attribute, form] = [reader.unsigned(), reader.unsigned()];
      if (attribute === 0) break;
      attributes.push(attribute);
      forms.push(form);
    }
    abbreviations.set(code, { tag, hasChildren, attributes, forms });
  }
  return abbreviations;
}
