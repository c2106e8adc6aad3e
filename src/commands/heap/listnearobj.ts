import { type Address, hex } from '../../common/hex.js';
import { partitionPoint } from '../../common/search.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type HeapGap, walkHeap } from '../../heap/walk/heap-walk.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, row, shortAddress } from '../framework/text.js';
import { wrongAddress } from '../../session/locate.js';

const WIDTHS = [-9, 16, -32];

interface Neighbour {
  readonly address: Hex;
  readonly size: number;
  readonly type: string;
}

export default defineCommand({
  summary: 'Show the objects before and after an address',
  needs: 'runtime',
  parameters: { address: required(asAddress, 'Any address in the managed heap') },

  run({ address }, { clr }) {
    const segment = clr.heap.segmentAt(address);
    if (!segment || address >= segment.committedEnd) throw wrongAddress(clr, address, 'in the managed heap');
    const gaps: HeapGap[] = [];
    const { before, current, next } = neighbours(
      clr,
      address,
      walkHeap(
        clr,
        clr.heap.spans().filter((span) => span.segment === segment),
        (gap) => gaps.push(gap),
      ),
    );
    const [from, to] = [before?.address.value ?? 0, next?.address.value ?? Infinity];
    const damaged = gaps.filter(({ start, end }) => end > from && start < to);
    if (damaged.some(({ cause }) => cause === 'missing'))
      clr.reporter.partial('the dump lacks part of the heap around this address.');
    else if (damaged.length > 0) clr.reporter.partial('part of the heap around this address holds no readable object.');
    return {
      address: asHex(address),
      before,
      current,
      next,
      unreadable: damaged.map(({ start, end }) => ({ start: asHex(start), end: asHex(end) })),
    };
  },

  *text({ before, current, next, unreadable }) {
    for (const [label, object] of [
      ['Before:', before],
      ['Current:', current],
      ['Next:', next],
    ] as const) {
      if (object)
        yield row(
          WIDTHS,
          label,
          shortAddress(object.address),
          `${grouped(object.size)} (0x${hex(object.size)})`,
          object.type,
        );
    }
    const last = current ?? before;
    if (!next && last) yield `${shortAddress(last.address)} is the last object on the segment`;
    for (const { start, end } of unreadable)
      yield `No object can be read from ${shortAddress(start)} to ${shortAddress(end)}`;
    yield `Heap local consistency ${unreadable.length === 0 ? 'confirmed' : 'not confirmed'}.`;
  },
});

function neighbours(
  clr: ManagedProcess,
  address: Address,
  batches: Iterable<ObjectBatch>,
): Record<'before' | 'current' | 'next', Neighbour | null> {
  let [before, current]: (Neighbour | null)[] = [null, null];
  for (const { count, addresses, sizes, types } of batches) {
    const at = (index: number): Neighbour => ({
      address: asHex(addresses[index]),
      size: sizes[index],
      type: clr.types.all[types[index]].name,
    });
    let index = partitionPoint(count, (candidate) => addresses[candidate] >= address);
    if (index > 0) before = at(index - 1);
    if (index < count && addresses[index] === address) current = at(index++);
    if (index < count) return { before, current, next: at(index) };
  }
  return { before, current, next: null };
}
