import fc from 'fast-check';

/** Copies of `bytes` with a few 32-bit words overwritten within the first `reach` bytes, and sometimes cut short. */
export function damaged(bytes: Buffer, reach = bytes.length) {
  const value = fc.oneof(
    fc.constantFrom(0, 1, 0xffff, 0x7fffffff, 0xffffffff),
    fc.nat(bytes.length),
    fc.nat(0xffffffff),
  );
  const edits = fc.array(fc.tuple(fc.nat(reach - 4), value), { maxLength: 12 });
  return fc.tuple(edits, fc.option(fc.nat(bytes.length), { nil: undefined, freq: 2 })).map(([words, length]) => {
    const copy = Buffer.from(bytes);
    for (const [at, word] of words) copy.writeUInt32LE(word, at & ~1);
    return copy.subarray(0, length);
  });
}
