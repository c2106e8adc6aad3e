import fc from 'fast-check';

/** Copies of `original` with a few bytes changed, and sometimes cut short. */
export function mutationsOf(original: Buffer): fc.Arbitrary<Buffer> {
  const place = fc.noBias(fc.nat(original.length - 1));
  const edits = fc.array(fc.tuple(place, fc.oneof(fc.nat(8), fc.nat(255))), { minLength: 1, maxLength: 4 });
  return fc.tuple(edits, fc.oneof({ arbitrary: fc.constant(undefined), weight: 9 }, place)).map(([changes, end]) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at] = value;
    return bytes.subarray(0, end);
  });
}
