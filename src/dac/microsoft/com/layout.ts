import { type Address, alignUp } from '../../../common/hex.js';

/** How a C value lies in memory, and how to read it. */
export interface Layout<T> {
  readonly size: number;
  readonly alignment: number;
  read(bytes: Buffer, offset: number): T;
}

export type ValueOf<L> = L extends Layout<infer T> ? T : never;

function scalar<T>(size: number, read: Layout<T>['read']): Layout<T> {
  return { size, alignment: size, read };
}

export const u16 = scalar(2, (bytes, offset) => bytes.readUInt16LE(offset));
export const u32 = scalar(4, (bytes, offset) => bytes.readUInt32LE(offset));
export const i32 = scalar(4, (bytes, offset) => bytes.readInt32LE(offset));
export const u64 = scalar(8, (bytes, offset) => bytes.readBigUInt64LE(offset));
/** The four-byte BOOL. */
export const bool = scalar(4, (bytes, offset) => bytes.readUInt32LE(offset) !== 0);
/** A CLRDATA_ADDRESS, or a 64-bit size. */
export const address: Layout<Address> = scalar(8, (bytes, offset) => Number(bytes.readBigUInt64LE(offset)));

export function array<T>(element: Layout<T>, length: number): Layout<T[]> {
  return {
    size: element.size * length,
    alignment: element.alignment,
    read: (bytes, offset) => Array.from({ length }, (_, index) => element.read(bytes, offset + index * element.size)),
  };
}

/** A naturally aligned struct. It must list every member, in order, since the callee fills them all. */
export function struct<M extends Record<string, Layout<unknown>>>(
  members: M,
): Layout<{ readonly [K in keyof M]: ValueOf<M[K]> }> {
  let end = 0;
  const placed = Object.entries(members).map(([name, layout]) => {
    const at = alignUp(end, layout.alignment);
    end = at + layout.size;
    return { name, layout, at };
  });
  const alignment = Math.max(...placed.map(({ layout }) => layout.alignment));
  return {
    size: alignUp(end, alignment),
    alignment,
    read(bytes, offset) {
      const value: Record<string, unknown> = {};
      for (const { name, layout, at } of placed) value[name] = layout.read(bytes, offset + at);
      return value as { [K in keyof M]: ValueOf<M[K]> };
    },
  };
}

/** The pointer size of the process that has loaded the DAC, which may differ from the target's. */
export const HOST_POINTER_SIZE = 8;
