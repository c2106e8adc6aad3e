import { fstatSync } from 'node:fs';
import { type Growth, growingPaths, type TypeGrowth, typeGrowth } from '../../triage/diff.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { requestGroupText } from '../../triage/evidence/request-groups.js';
import { threadGroupText } from '../../triage/evidence/thread-groups.js';
import { type MemoryGrowth, processGrowth, type ProcessGrowth } from '../../triage/memory-growth.js';
import { isSameProcess, type Standstill, standstillOf } from '../../triage/standstill.js';
import { counted } from '../../common/counts.js';
import { grouped, heading, measuredTable, shortAddress, type Text } from '../framework/text.js';
import { type PathGroup, pathGroup, pathStepsText } from './path-groups.js';

export interface DiffLimits {
  readonly countsGarbage: boolean;
  /** How many types to list, and for how many of them to find the path. */
  readonly types: number;
  readonly paths: number;
  /** Leaves out hosts, routes and patterns. */
  readonly isRedacted?: boolean;
}

interface DiffRow extends TypeGrowth {
  /** Null beyond the top types, and where no root holds more of the type than before. */
  readonly heldBy: (PathGroup & { readonly countGrowth: number; readonly sizeGrowth: number }) | null;
}

export interface DiffResult {
  readonly before: string;
  readonly after: string;
  readonly objects: 'live' | 'all';
  readonly total: Growth & { readonly changedTypeCount: number };
  readonly types: readonly DiffRow[];
  /** The whole process, as `maddress` divides it. */
  readonly memory: ProcessGrowth;
  readonly isSameProcess: boolean;
  /** Null unless the dumps are of one process at two moments. */
  readonly unmoved: Standstill | null;
}

export function diff(before: ManagedProcess, after: ManagedProcess, limits: DiffLimits): DiffResult {
  const { types, total } = typeGrowth(before, after, limits.countsGarbage);
  const listed = types.slice(0, limits.types);
  const top = listed.slice(0, limits.paths).filter(({ sizeGrowth }) => sizeGrowth > 0);
  const paths = growingPaths(
    before,
    after,
    top.map(({ type }) => type),
  );
  const isSame = isSameProcess(before, after);
  const hasTwoMoments = isSame && !isSameFile(before, after);
  return {
    before: before.dump.path,
    after: after.dump.path,
    objects: limits.countsGarbage ? 'all' : 'live',
    total: { ...total, changedTypeCount: types.length },
    types: listed.map((row) => {
      const path = paths.get(row.type);
      if (!path) return { ...row, heldBy: null };
      const { group, ...growth } = path;
      return { ...row, heldBy: { ...growth, ...pathGroup(after, group) } };
    }),
    memory: processGrowth(before, after),
    isSameProcess: isSame,
    unmoved: hasTwoMoments ? standstillOf(before, after, limits.isRedacted ?? false) : null,
  };
}

/** Against itself, every thread of a dump would seem to stand still. */
function isSameFile(before: ManagedProcess, after: ManagedProcess): boolean {
  const [one, other] = [before, after].map(({ dump }) => fstatSync(dump.fileDescriptor, { bigint: true }));
  return before.dump.path === after.dump.path || (one.ino !== 0n && one.ino === other.ino && one.dev === other.dev);
}

const signed = (growth: number): string => (growth > 0 ? '+' : '') + grouped(growth);

export function* diffText(result: DiffResult): Text {
  yield* growthText(result);
  yield* ['', ...memoryText(result.memory), ''];
  if (result.unmoved) yield* standstillText(result.unmoved);
  else if (result.isSameProcess) yield 'The dumps are one file, so threads and requests are not compared.';
  else yield 'The dumps are not of one process, so threads and requests are not compared.';
}

function* memoryText({ kinds, total, unreadAllocator }: ProcessGrowth): Text {
  const changed = kinds.filter(({ bytesGrowth, nonZeroBytesGrowth }) => bytesGrowth !== 0 || nonZeroBytesGrowth !== 0);
  if (changed.length === 0) {
    yield 'No kind of memory of the whole process changed in size.';
    return;
  }
  const cells = (growth: MemoryGrowth, name: string): string[] => [
    grouped(growth.nonZeroBytesAfter),
    signed(growth.nonZeroBytesGrowth),
    grouped(growth.bytesAfter),
    signed(growth.bytesGrowth),
    name,
  ];
  yield heading('The whole process, in bytes:');
  yield* measuredTable(
    ['Non-zero', 'Growth', 'In dump', 'Growth', 'Kind'],
    [...changed.map((growth) => cells(growth, growth.kind)), cells(total, 'total')],
  );
  if (unreadAllocator) yield `Native memory counts as unknown: ${unreadAllocator}`;
}

function* standstillText({ spinning, waiting, idleCount, requests }: Standstill): Text {
  const parts = [
    { title: 'Threads that spin: they ran in the same call in both dumps', lines: spinning.map(threadGroupText) },
    { title: 'Threads that waited at the same place in both dumps', lines: waiting.map(threadGroupText) },
    { title: 'Requests that did not move', lines: requests.map(requestGroupText) },
  ].filter(({ lines }) => lines.length > 0);
  for (const { title, lines } of parts) yield* [heading(`${title}:`), ...lines.map((line) => `  ${line}`), ''];
  if (parts.length === 0) yield 'No thread or request stood still in the middle of its work.';
  if (idleCount > 0) yield `${counted(idleCount, 'thread')} had no work in either dump.`;
}

function* growthText({ objects, total, types }: DiffResult): Text {
  if (total.changedTypeCount === 0) yield 'No type changed in count or size.';
  if (types.length > 0) {
    yield* measuredTable(
      ['Count', 'Growth', 'TotalSize', 'Growth', 'Class Name'],
      types.map(({ countAfter, countGrowth, sizeAfter, sizeGrowth, type }) => [
        grouped(countAfter),
        signed(countGrowth),
        grouped(sizeAfter),
        signed(sizeGrowth),
        type,
      ]),
    );
  }
  if (types.length < total.changedTypeCount)
    yield `... ${grouped(total.changedTypeCount - types.length)} more types changed; --top lists more.`;
  const kind = objects === 'live' ? 'live objects' : 'objects';
  yield `Total ${grouped(total.countAfter)} ${kind} (${signed(total.countGrowth)}), ${grouped(total.sizeAfter)} bytes (${signed(total.sizeGrowth)})`;
  for (const { type, heldBy } of types) {
    if (!heldBy) continue;
    const { countGrowth, sizeGrowth, example } = heldBy;
    yield '';
    yield heading(
      `${type}: ${signed(countGrowth)} objects, ${signed(sizeGrowth)} bytes on this path, such as ${shortAddress(example)}:`,
    );
    yield* pathStepsText(heldBy);
  }
}
