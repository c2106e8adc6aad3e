// The builders write each structure field by field, in the order of its C declaration. They use no offset of src/.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';

type Integer = number | bigint;

const integers =
  (size: number) =>
  (...values: Integer[]) =>
    Buffer.concat(
      values.map((value) => {
        const bytes = Buffer.alloc(8);
        bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
        return bytes.subarray(0, size);
      }),
    );

export const u8 = integers(1);
export const u16 = integers(2);
export const u32 = integers(4);
export const u64 = integers(8);
export const zeros = (length: number) => Buffer.alloc(length);
export const text = (value: string) => Buffer.from(value);
export const struct = (...fields: Uint8Array[]) => Buffer.concat(fields);
export const padded = (bytes: Buffer, unit: number) => Buffer.concat([bytes], Math.ceil(bytes.length / unit) * unit);

export const bufferSource = (bytes: Buffer, base = 0) => ({
  read: (position: number, target: Uint8Array) =>
    position >= base && position < base + bytes.length ? bytes.copy(target, 0, position - base) : 0,
});

/** As many of these bytes as the source has. */
export function readFrom(source: { read(at: number, target: Uint8Array): number }, at: number, length: number) {
  const target = Buffer.alloc(length);
  return target.subarray(0, source.read(at, target));
}

/** A folder that goes when the test file ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sos-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const write = (name: string, bytes: Uint8Array | string) => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
    return path;
  };
  return { folder, write };
}
