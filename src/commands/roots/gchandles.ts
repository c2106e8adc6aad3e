import { ifReadable } from '../../common/errors.js';
import { HANDLE_KINDS, type HandleKind, type HandleRecord } from '../../dac/access/roots.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { handlesOf, isStrong } from '../../heap/roots/handles.js';
import { TypeTotals } from '../../heap/walk/type-totals.js';
import { defineCommand } from '../framework/command.js';
import { flag, oneOf, option } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, heading, POINTER, row, type Text } from '../framework/text.js';
import { batchesOf } from '../shared/object-batches.js';
import type { TypeStatistic } from '../shared/object-listing.js';

const HANDLE_WIDTHS = [POINTER, -11, POINTER, 8, POINTER];
const STATISTIC_WIDTHS = [POINTER, 8, 12];

/** In the order of SOS's closing list. */
const COUNT_LABELS: Readonly<Record<HandleKind, string>> = {
  Strong: 'Strong',
  Pinned: 'Pinned',
  AsyncPinned: 'Async Pinned',
  RefCounted: 'Ref Count',
  WeakLong: 'Weak Long',
  WeakShort: 'Weak Short',
  WeakWinRT: 'Weak WinRT',
  WeakInteriorPointer: 'Weak Interior Pointer',
  Variable: 'Variable',
  SizedRef: 'SizedRef',
  Dependent: 'Dependent',
  CrossReference: 'Cross Reference',
};
const KINDS_WITH_DATA = new Set<HandleKind>(['Dependent', 'WeakWinRT', 'WeakInteriorPointer']);

interface HandleRow {
  readonly handle: Hex;
  readonly kind: HandleKind;
  readonly isStrong: boolean;
  readonly address: Hex;
  /** Null, like `type`, where the object is missing or damaged. */
  readonly size: number | null;
  readonly secondary: Hex | null;
  readonly refCount: number | null;
  readonly type: string | null;
}

export default defineCommand({
  summary: 'List the GC handles, with totals by type and by kind',
  details: ['Data is the value of a dependent handle, or the count of a ref-counted one.'],
  needs: 'runtime',
  parameters: {
    stat: flag('Only the totals'),
    type: option(
      'KIND',
      oneOf(Object.fromEntries(HANDLE_KINDS.map((kind) => [kind, kind]))),
      'Only this kind: Strong, Pinned, WeakShort, WeakLong, Dependent, RefCounted, …',
    ),
    perdomain: flag('Head the totals with their application domain, of which there is one'),
  },

  run({ stat, type, perdomain }, { clr }) {
    const handles = handlesOf(clr)
      .filter(({ kind }) => kind === (type ?? kind))
      .sort((a, b) => HANDLE_KINDS.indexOf(a.kind) - HANDLE_KINDS.indexOf(b.kind) || a.handle - b.handle);
    const counts: Partial<Record<HandleKind, number>> = {};
    for (const { kind } of handles) counts[kind] = (counts[kind] ?? 0) + 1;
    return {
      handles: stat ? undefined : handleRows(clr, handles),
      domain: perdomain ? asHex(clr.access.modules.domain().address) : undefined,
      statistics: statisticsOf(clr, handles),
      counts,
    };
  },

  *text({ handles, domain, statistics, counts }, { type }): Text {
    if (handles) yield row(HANDLE_WIDTHS, 'Handle', 'Type', 'Object', 'Size', 'Data', 'Type');
    for (const handle of handles ?? []) yield handleText(handle);
    if (domain) yield* ['-'.repeat(78), `GC Handle Statistics for AppDomain ${pointerText(domain)}`];
    if (handles) yield '';

    yield* [heading('Statistics:'), row(STATISTIC_WIDTHS, 'MT', 'Count', 'TotalSize', 'Class Name')];
    for (const { methodTable, count, totalSize, type: name } of statistics) {
      yield row(STATISTIC_WIDTHS, fullAddress(methodTable), count, totalSize, name);
    }
    yield `Total ${statistics.reduce((total, { count }) => total + count, 0)} objects`;
    if (type) return;
    yield* ['', heading('Handles:')];
    for (const [kind, label] of Object.entries(COUNT_LABELS)) {
      const count = counts[kind as HandleKind];
      if (count) yield `    ${row([-21], `${label} Handles:`, count)}`;
    }
  },

  rows: ({ handles, statistics }) => handles ?? statistics,
});

function* handleRows(clr: ManagedProcess, handles: readonly HandleRecord[]): Generator<HandleRow> {
  for (const record of handles) {
    const { handle, kind, object, secondary, refCount = null } = record;
    const target = objectAt(clr, object);
    yield {
      handle: asHex(handle),
      kind,
      isStrong: isStrong(record),
      address: asHex(object),
      size: ifReadable(() => target?.size) ?? null,
      secondary: hexOrNull(secondary),
      refCount,
      type: target?.type.runtimeName ?? null,
    };
  }
}

function statisticsOf(clr: ManagedProcess, handles: readonly HandleRecord[]): TypeStatistic[] {
  const totals = new TypeTotals(clr.types);
  for (const batch of batchesOf(
    clr,
    handles.map(({ object }) => object),
  ))
    totals.add(batch);
  return totals
    .list()
    .sort((a, b) => a.size - b.size)
    .map(({ type, count, size }) => ({
      methodTable: asHex(type.methodTable),
      count,
      totalSize: size,
      type: type.runtimeName,
    }));
}

function handleText({ handle, kind, address, size, secondary, refCount, type }: HandleRow): string {
  const data = kind === 'RefCounted' ? (refCount ?? '?') : KINDS_WITH_DATA.has(kind) ? pointerText(secondary) : '';
  return row(HANDLE_WIDTHS, pointerText(handle), kind, pointerText(address), size ?? 0, data, type ?? '<error>');
}

function pointerText(address: Hex | null): string {
  return fullAddress(address).toUpperCase();
}
