import type { Extent } from '../../common/extents.js';
import { type Address, alignDown, alignUp } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import { overlapping } from './ranges.js';

const BLOCK_SIZE = 64 * SMALLEST_PAGE;
const ZEROS = Buffer.alloc(SMALLEST_PAGE);
const sharedBlock = lazy(() => Buffer.allocUnsafeSlow(BLOCK_SIZE));

/** Visits what the dump holds of each page that `extent` touches. The next call overwrites the bytes. */
export function forEachPage(dump: Dump, extent: Extent, visit: (address: Address, page: Buffer) => void): void {
  const block = sharedBlock();
  const pages = { start: alignDown(extent.start, SMALLEST_PAGE), end: alignUp(extent.end, SMALLEST_PAGE) };
  for (const { start, end } of overlapping(dump.ranges, pages)) {
    for (let first = start; first < end;) {
      const next = Math.min(end, alignDown(first, SMALLEST_PAGE) + BLOCK_SIZE);
      const last = first + dump.memory.read(first, block.subarray(0, next - first));
      for (let address = first; address < last;) {
        const pageEnd = Math.min(last, alignDown(address, SMALLEST_PAGE) + SMALLEST_PAGE);
        visit(address, block.subarray(address - first, pageEnd - first));
        address = pageEnd;
      }
      first = next;
    }
  }
}

export function isZero(page: Buffer): boolean {
  return page[0] === 0 && page[1] === 0 && ZEROS.compare(page, 0, page.length, 0, page.length) === 0;
}

/** The bytes of `extent` that lie in pages of nothing but zeros. */
export function zeroBytesIn(dump: Dump, extent: Extent): number {
  let bytes = 0;
  forEachPage(dump, extent, (address, page) => {
    if (isZero(page))
      bytes += Math.max(0, Math.min(address + page.length, extent.end) - Math.max(address, extent.start));
  });
  return bytes;
}
