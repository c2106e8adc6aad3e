import { hex } from '../../common/hex.js';
import type { Generation } from '../../dac/access/gc.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { row, shortAddress } from '../framework/text.js';
import { wrongAddress } from '../../session/locate.js';
import { segmentRow } from '../shared/segments.js';

const LABELS: Record<Generation, string> = {
  gen0: '0',
  gen1: '1',
  gen2: '2',
  loh: 'large',
  poh: 'pinned',
  foh: 'frozen',
};

export default defineCommand({
  summary: 'Tell in which generation and segment an address lies',
  needs: 'runtime',
  parameters: { address: required(asAddress, 'Any address in the managed heap') },

  run({ address }, { clr }) {
    const segment = clr.heap.segmentAt(address);
    if (!segment) throw wrongAddress(clr, address, 'in the managed heap');
    const span = clr.heap.spanAt(address);
    const state = span ? 'allocated' : address < segment.committedEnd ? 'committed' : 'reserved';
    return { address: asHex(address), state, ...segmentRow(segment), generation: (span ?? segment).generation };
  },

  *text({ address, state, heap, segment, generation, start, end, committedStart, committedEnd, reservedEnd }) {
    const range = (from: Hex, to: Hex): string => `${hex(from.value)}-${hex(to.value)}`;
    const ranges = [range(start, end), range(committedStart, committedEnd), range(committedEnd, reservedEnd)];
    const widths = [-16, -6, -16, -10, ...ranges.map(({ length }) => -length)];
    yield row(widths, 'Address', 'Heap', 'Segment', 'Generation', 'Allocated', 'Committed', 'Reserved');
    yield row(
      widths,
      shortAddress(address),
      heap,
      shortAddress(segment),
      state === 'reserved' ? 'reserve' : LABELS[generation],
      ...ranges,
    );
  },
});
