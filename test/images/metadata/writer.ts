// Writes metadata and signatures from ECMA-335's text, sharing no code or layout with the reader.
import type { ByteSource } from '../../../src/minidump/memory.js';

export function sourceOf(bytes: Buffer): ByteSource {
  return { read: (position, target) => (position < bytes.length ? bytes.copy(target, 0, position) : 0) };
}

export function le(value: number, width: number): number[] {
  return Array.from({ length: width }, (_, index) => Math.floor(value / 256 ** index) & 0xff);
}

export function unsigned(value: number, width = value < 0x80 ? 1 : value < 0x4000 ? 2 : 4): number[] {
  return le(value + { 1: 0, 2: 0x8000, 4: 0xc0000000 }[width]!, width).reverse();
}

export function signed(value: number): number[] {
  const bits = [6, 13, 28].find((each) => value >= -(2 ** each) && value < 2 ** each)!;
  return unsigned(((value & (2 ** bits - 1)) << 1) | (value < 0 ? 1 : 0), { 6: 1, 13: 2, 28: 4 }[bits]);
}

const typeToken = (token: number) => unsigned((token & 0xffffff) * 4 + [0x02, 0x01, 0x1b].indexOf(token >>> 24));
const list = (items: any[], write: (item: any) => number[]) => [
  ...unsigned(items.length),
  ...items.flatMap((item) => write(item)),
];

export const typeListBytes = (types: any[]) => list(types, typeBytes);

export function typeBytes(type: any): number[] {
  const modifiers = (type.modifiers ?? []).flatMap((each: any) =>
    'token' in each
      ? [each.required ? 0x1f : 0x20, ...typeToken(each.token)]
      : [0x22, +each.required, ...le(each.typeHandle, 8)],
  );
  const writers: Record<string, () => number[]> = {
    primitive: () => [type.elementType],
    named: () => [type.isValueType ? 0x11 : 0x12, ...typeToken(type.token)],
    internal: () => [0x21, ...le(type.typeHandle, 8)],
    generic: () => [0x15, ...typeBytes(type.type), ...typeListBytes(type.arguments)],
    szarray: () => [0x1d, ...typeBytes(type.element)],
    pointer: () => [0x0f, ...typeBytes(type.element)],
    byref: () => [0x10, ...typeBytes(type.element)],
    pinned: () => [0x45, ...typeBytes(type.element)],
    array: () => [
      0x14,
      ...typeBytes(type.element),
      type.rank,
      ...list(type.sizes, unsigned),
      ...list(type.lowerBounds, signed),
    ],
    typeParameter: () => [0x13, ...unsigned(type.index)],
    methodParameter: () => [0x1e, ...unsigned(type.index)],
    functionPointer: () => [0x1b, ...methodBytes(type.signature)],
  };
  return [...modifiers, ...writers[type.kind]()];
}

export function methodBytes(method: any): number[] {
  const generics = method.genericParameterCount;
  return [
    method.callingConvention + (generics ? 0x10 : 0) + (method.hasThis ? 0x20 : 0) + (method.explicitThis ? 0x40 : 0),
    ...(generics ? unsigned(generics) : []),
    ...unsigned(method.parameters.length),
    ...typeBytes(method.returnType),
    ...method.parameters.flatMap((type: any, index: number) => [
      ...(index === method.sentinel ? [0x41] : []),
      ...typeBytes(type),
    ]),
  ];
}

export interface Format {
  wideHeaps?: boolean;
  /** `#-`, with four bytes of extra data and no table marked as sorted. */
  uncompressed?: boolean;
}

/** Indexes of rows are two bytes wide unless a test writes them wider itself. */
export class MetadataWriter {
  private readonly strings = [0];
  private readonly blobs = [0];
  private readonly guids: number[] = [];
  private readonly userStrings = [0];
  private readonly tables: number[][][] = [];

  constructor(private readonly format: Format = {}) {}

  string(text: string): number[] {
    return this.append(this.strings, [...Buffer.from(text), 0]);
  }

  blob(bytes: number[]): number[] {
    return this.append(this.blobs, [...unsigned(bytes.length), ...bytes]);
  }

  /** For blobs that other blobs point at. */
  blobIndex(bytes: number[]): number {
    const index = this.blobs.length;
    this.blob(bytes);
    return index;
  }

  guid(bytes: number[]): number[] {
    return le(this.guids.push(...bytes) / 16, this.format.wideHeaps ? 4 : 2);
  }

  userString(text: string): number {
    const token = 0x70000000 + this.userStrings.length;
    this.userStrings.push(...unsigned(text.length * 2 + 1), ...Buffer.from(text, 'utf16le'), 1);
    return token;
  }

  /** A plain number is a two-byte column. Returns the row's token. */
  add(table: number, ...columns: (number | number[])[]): number {
    const row = columns.flatMap((column) => (typeof column === 'number' ? le(column, 2) : column));
    return table * 2 ** 24 + (this.tables[table] ??= []).push(row);
  }

  count(table: number): number {
    return this.tables[table]?.length ?? 0;
  }

  bytes(moreStreams: Record<string, number[]> = {}): Buffer {
    const { wideHeaps, uncompressed } = this.format;
    const present = Array(8).fill(0);
    this.tables.forEach((_, table) => (present[table >> 3] |= 1 << (table & 7)));
    const tables = [
      [0, 0, 0, 0, 2, 0, (wideHeaps ? 7 : 0) + (uncompressed ? 0x40 : 0), 1],
      present,
      Array(8).fill(uncompressed ? 0 : 0xff),
      this.tables.flatMap((rows) => le(rows.length, 4)),
      uncompressed ? le(0, 4) : [],
      this.tables.flat(2),
    ].flat();
    const heaps = { '#Strings': this.strings, '#US': this.userStrings, '#GUID': this.guids, '#Blob': this.blobs };
    const streams = Object.entries({ ...moreStreams, [uncompressed ? '#-' : '#~']: tables, ...heaps });
    const padded = (bytes: number[]) => bytes.concat(Array(-bytes.length & 3).fill(0));
    const names = streams.map(([name]) => padded([...Buffer.from(name), 0]));
    const root = [
      ...Buffer.from('BSJB'),
      1,
      0,
      1,
      0,
      ...le(0, 4),
      ...le(4, 4),
      ...Buffer.from('v4\0\0'),
      0,
      0,
      streams.length,
      0,
    ];
    let offset = root.length + names.flat().length + streams.length * 8;
    streams.forEach(([, content], index) => {
      root.push(...le(offset, 4), ...le(padded(content).length, 4), ...names[index]);
      offset += padded(content).length;
    });
    return Buffer.from(root.concat(...streams.map(([, content]) => padded(content))));
  }

  private append(heap: number[], bytes: number[]): number[] {
    const index = le(heap.length, this.format.wideHeaps ? 4 : 2);
    for (const byte of bytes) heap.push(byte);
    return index;
  }
}
