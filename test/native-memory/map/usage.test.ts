import { expect, it } from 'vitest';
import { estimatedKindsOf, memoryKindsOf } from '../../../src/native-memory/map/usage.js';
import { foreignDump } from '../../support/foreign.js';
import { openProcess } from '../../support/open-process.js';

it('estimates the non-zero bytes of each kind closely, also those of 72 MB of stacks', async () => {
  const { session, clr } = await openProcess(foreignDump('shop-10.0-linux-arm64-heap.core').path, 'builtin');
  for (const exact of memoryKindsOf(clr)) {
    const estimate = estimatedKindsOf(clr).find(({ kind }) => kind === exact.kind)!;
    const tolerance = exact.bytes > 64 * 2 ** 20 ? 0.005 * exact.bytes : 100_000;
    expect(estimate.bytes).toBe(exact.bytes);
    expect(Math.abs(estimate.nonZeroBytes - exact.nonZeroBytes), exact.kind).toBeLessThan(tolerance);
  }
  await session.close();
});
