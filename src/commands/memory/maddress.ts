import { totalLength } from '../../common/extents.js';
import { byteSize } from '../../common/byte-size.js';
import { UsageError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { notFound } from '../../common/reporter.js';
import { mappedProcessOf } from '../../session/mapped-process.js';
import { type MeasuredRange, measuredRange, measuredRanges, placeOf } from '../../native-memory/map/lookup.js';
import { checkedMemoryMap, type MappedProcess } from '../../native-memory/map/memory-map.js';
import { MEMORY_KINDS, type MemoryKind, type TaggedRange } from '../../native-memory/map/ranges.js';
import { isOwnMemory, type KindUse, memoryKindsOf, type MemoryUse, totalUse } from '../../native-memory/map/usage.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, oneOf, option, optional } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { grouped, labelled, row, shortAddress, type Text } from '../framework/text.js';

const RANGE_WIDTHS = [12, 12, -14, 14, 14, 17];
const SUMMARY_WIDTHS = [-14, 10, 6, 10, 10, 10, 10];

interface RangeRow extends Omit<MeasuredRange, 'start' | 'end' | 'viewOf'> {
  readonly start: Hex;
  readonly end: Hex;
  readonly viewOf: Hex | null;
}

interface Summary {
  readonly kinds: readonly KindUse[];
  readonly total: MemoryUse;
  /** The non-zero bytes outside images and mapped files. */
  readonly ownBytes: number;
  readonly secondViewBytes: number;
}

interface Place {
  readonly address: Hex;
  readonly kind: MemoryKind;
  readonly isInDump: boolean;
  readonly block: { readonly address: Hex; readonly size: number; readonly type: string | null } | null;
  readonly range: RangeRow;
}

type Result = Partial<Summary & Place> & { readonly ranges?: readonly RangeRow[] };

export default defineCommand({
  summary: 'Tell what each range of the whole process is used for',
  details: [
    `The kinds are ${MEMORY_KINDS.slice(0, 6).join(', ')},`,
    `${MEMORY_KINDS.slice(6).join(', ')}.`,
    'Without a flag or an address it lists every range, and then the summary.',
  ],
  needs: 'dump',
  parameters: {
    summary: flag('Only the totals of each kind', 'stat'),
    list: option(
      'KIND',
      oneOf(Object.fromEntries(MEMORY_KINDS.map((kind) => [kind, kind]))),
      'Only the ranges of this kind',
    ),
    address: optional(asAddress, 'Only the range that holds this address'),
  },

  async run({ summary, list, address }, { session }): Promise<Result> {
    if ([summary, list, address !== undefined].filter(Boolean).length > 1)
      throw new UsageError('maddress takes only one of -summary, -list and an address');
    const subject = await mappedProcessOf(session);
    const { ranges } = checkedMemoryMap(subject);
    if (address !== undefined) return placeAt(subject, address);
    if (summary) return summaryOf(subject, ranges);
    const rows = measuredRanges(subject, list).map(rangeRow);
    if (!list) return { ranges: rows, ...summaryOf(subject, ranges) };
    const counted = rows.filter(({ viewOf }) => !viewOf);
    return { ranges: rows, total: totalUse(subject, counted) };
  },

  *text(result, { list }) {
    const { ranges, total } = result;
    if (result.range) yield* placeText(result as Place);
    if (ranges) yield* rangesText(ranges);
    if (list && total) yield row(RANGE_WIDTHS, 'Total', '', list, ...sizeCells(total));
    if (ranges && result.kinds) yield '';
    if (result.kinds) yield* summaryText(result as Summary);
  },

  rows: (result) => result.ranges ?? result.kinds ?? [result],
});

function rangeRow(range: MeasuredRange): RangeRow {
  return { ...range, start: asHex(range.start), end: asHex(range.end), viewOf: hexOrNull(range.viewOf) };
}

function summaryOf(subject: MappedProcess, ranges: readonly TaggedRange[]): Summary {
  const kinds = memoryKindsOf(subject);
  return {
    kinds,
    total: totalUse(subject, kinds),
    ownBytes: totalUse(subject, kinds.filter(isOwnMemory)).nonZeroBytes,
    secondViewBytes: totalLength(ranges.filter(({ viewOf }) => viewOf !== undefined)),
  };
}

function placeAt(subject: MappedProcess, address: Address): Place {
  const place = placeOf(subject, address);
  if (!place) throw notFound(subject.reporter, `the dump tells of no memory at ${prefixedHex(address)}`);
  const { kind, block, range } = place;
  return {
    address: asHex(address),
    kind,
    isInDump: subject.dump.memory.read(address, new Uint8Array(1)) === 1,
    block: block ? { address: asHex(block.address), size: block.size, type: block.type ?? null } : null,
    range: rangeRow(measuredRange(subject, range)),
  };
}

function sizeCells({ nonZeroBytes, bytes, reservedBytes }: MemoryUse): string[] {
  return [nonZeroBytes, bytes, reservedBytes].map(grouped);
}

function detailText({ detail, viewOf }: RangeRow): string {
  return viewOf ? `${detail}; a second view of ${shortAddress(viewOf)}, and not counted` : detail;
}

function* rangesText(ranges: readonly RangeRow[]): Text {
  yield row(RANGE_WIDTHS, 'Start', 'End', 'Kind', 'Non-zero', 'In dump', 'Reserved', 'Detail');
  for (const range of ranges)
    yield row(
      RANGE_WIDTHS,
      shortAddress(range.start),
      shortAddress(range.end),
      range.kind,
      ...sizeCells(range),
      detailText(range),
    );
}

function* placeText({ address, kind, isInDump, block, range }: Place): Text {
  yield labelled('Address', `${shortAddress(address)}${isInDump ? '' : ', which is not in the dump'}`);
  yield labelled('Kind', kind);
  if (range.detail) yield labelled('Detail', detailText(range));
  if (block) {
    const what = `${shortAddress(block.address)}, ${grouped(block.size)} bytes`;
    yield block.type ? labelled('Object', `${what}, ${block.type}`) : labelled('Block', what);
  }
  yield labelled('Range', `${shortAddress(range.start)}-${shortAddress(range.end)}`);
  const [nonZero, held, reserved] = sizeCells(range);
  yield labelled('Bytes', `${nonZero} non-zero, ${held} in the dump, ${reserved} reserved`);
}

function* summaryText({ kinds, total, ownBytes, secondViewBytes }: Summary): Text {
  const line = (name: string, use: MemoryUse): string => {
    const share = `${((100 * use.nonZeroBytes) / (total.nonZeroBytes || 1)).toFixed(1)}%`;
    const committed = use.committedBytes === null ? [] : [use.committedBytes];
    const sizes = [use.zeroBytes, use.bytes, ...committed, use.reservedBytes].map(byteSize);
    return row(SUMMARY_WIDTHS, name, byteSize(use.nonZeroBytes), share, ...sizes);
  };
  const committed = total.committedBytes === null ? [] : ['Committed'];
  yield row(SUMMARY_WIDTHS, 'Kind', 'Non-zero', 'Share', 'All zero', 'In dump', ...committed, 'Reserved');
  for (const use of kinds) yield line(use.kind, use);
  yield* [line('Total', total), ''];
  yield `At least ${byteSize(ownBytes)} of the process's own memory was resident or in swap: its non-zero pages outside files.`;
  yield 'A page of zeros was resident only if it had been written to, and reserved addresses take no memory.';
  yield 'Images and mapped files add the pages that were in use, which the dump does not tell.';
  if (secondViewBytes > 0)
    yield `${byteSize(secondViewBytes)} of code was mapped a second time for writing, and counts once.`;
}
