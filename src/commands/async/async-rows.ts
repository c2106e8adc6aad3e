import { groupBy } from '../../common/group-by.js';
import { perOwner } from '../../common/memo.js';
import type { AsyncFrame, AsyncSite } from '../../bcl/async/async-frame.js';
import type { MergedFrames } from '../../bcl/async/async-stacks.js';
import { chainFrom } from '../../bcl/async/await-chains.js';
import { statusOfFlags, taskFlagNames, type TaskStatus } from '../../bcl/async/task-status.js';
import { threadWaits } from '../../bcl/locks/thread-waits.js';
import { type AwaitKind, awaitTargetOf, awaitTargetText } from '../../bcl/waiting/await-target.js';
import { type Instance, ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { fieldSlot } from '../../heap/slot.js';
import { asHex, Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, grouped, row, type Text } from '../framework/text.js';
import { displaySuffix, rawValueText, type ValueData, valueData } from '../shared/values.js';
import { externalText, foldExternal } from '../shared/just-my-code.js';
import { type ThreadReference, threadReference, threadText } from '../shared/thread-reference.js';

const DEEPEST_INDENT = 100;
const FIELD_INDENT = 4;
const TYPE_WIDTH = 32;
const FIELD_WIDTHS = [16, 16, -TYPE_WIDTH, 16];

interface Located {
  readonly address: Hex;
  readonly methodTable: Hex;
  readonly type: string;
}

interface FieldRow extends Located, ValueData {
  readonly name: string;
}

/** Where rows are merged, the address is that of the first. */
interface AsyncFrameRow extends Located {
  readonly depth: number;
  readonly count: number;
  readonly kind: AsyncSite['kind'];
  readonly method: string | null;
  readonly state: number | null;
  readonly status: TaskStatus | null;
  readonly flags: readonly string[];
  readonly file: string | null;
  readonly line: number | null;
  readonly closesCycle: boolean;
  /** The threads that wait for this task with Wait or Result. */
  readonly blockedThreads: readonly ThreadReference[];
  /** Only with Just My Code. */
  readonly isUserCode?: boolean;
  readonly fields?: readonly FieldRow[];
}

export interface AsyncStack {
  /** What the first frame waits with, and for, where that is not a task. */
  readonly awaiter: Located | null;
  readonly awaited: Located | null;
  /** The same in the program's terms, with the server's name or the semaphore's address where there is one. */
  readonly waitsFor: { readonly kind: AwaitKind; readonly host: string | null; readonly object: Hex | null };
  readonly frames: readonly AsyncFrameRow[];
}

const waitsByTask = perOwner((clr: ManagedProcess) =>
  groupBy(
    threadWaits(clr).filter(({ kind }) => kind === 'task'),
    ({ object }) => object,
  ),
);

export function asyncStackOf(
  clr: ManagedProcess,
  rows: readonly MergedFrames[],
  { hasFields, justMyCode }: { hasFields: boolean; justMyCode: boolean },
): AsyncStack {
  const { awaiter, awaited } = rows[0].frames[0];
  const blocked = waitsByTask(clr);
  return {
    awaiter: awaiter ? located(awaiter) : null,
    awaited: awaited ? located(awaited) : null,
    waitsFor: sharedTarget(rows[0].frames),
    frames: rows.map(({ depth, frames, closesCycle }) => {
      const [{ object, site, stateFlags, machine }] = frames;
      const { kind, name, method = null, state = null, source } = site;
      return {
        depth,
        count: frames.length,
        kind,
        ...located(object),
        type: name,
        method,
        state,
        status: stateFlags === undefined ? null : statusOfFlags(stateFlags),
        flags: taskFlagNames(stateFlags ?? 0),
        file: source?.file ?? null,
        line: source?.line ?? null,
        closesCycle,
        blockedThreads: frames
          .filter((frame) => blocked.has(frame.object.address))
          .flatMap((frame) => blocked.get(frame.object.address) ?? [])
          .map(({ thread }) => threadReference(thread)),
        isUserCode: justMyCode ? frames[0].isUserCode : undefined,
        fields: hasFields ? fieldRows(machine ?? object) : undefined,
      };
    }),
  };
}

/** Stacks that are merged may wait for different servers or semaphores, and then none is named. */
function sharedTarget(tops: readonly AsyncFrame[]): AsyncStack['waitsFor'] {
  const first = awaitTargetOf(chainFrom(tops[0]));
  const all = (first.pool ?? first.semaphore) ? tops.map((top) => awaitTargetOf(chainFrom(top))) : [];
  const shared = <T>(values: readonly T[]): T | undefined => (new Set(values).size === 1 ? values[0] : undefined);
  return {
    kind: first.kind,
    host: shared(all.map(({ pool }) => pool?.host)) ?? null,
    object: hexOrNull(shared(all.map(({ pool, semaphore }) => (semaphore ?? pool?.object)?.address))),
  };
}

function located(value: Instance): Located {
  const address = value instanceof ManagedObject ? value.address : value.data;
  return { address: asHex(address), methodTable: asHex(value.type.methodTable), type: value.type.name };
}

function fieldRows({ clr, type, data }: Instance): FieldRow[] {
  return type.fields
    .filter(({ isInstance }) => isInstance)
    .map((field) => {
      const address = field.addressIn(data);
      return {
        name: field.name,
        address: asHex(address),
        methodTable: asHex(field.record.typeMethodTable),
        type: field.type?.name ?? field.declaredTypeName ?? '<unknown>',
        ...valueData(clr, fieldSlot(field, address)),
      };
    });
}

/** Undefined where there is nothing to add to the first row. */
export function waitsForText({ waitsFor: { kind, host, object } }: AsyncStack): string | undefined {
  if (kind === 'task' || kind === 'unknown' || kind === 'running') return undefined;
  return `waits for ${awaitTargetText(kind, host)}${object && kind === 'semaphore' ? ` ${fullAddress(object)}` : ''}`;
}

export function* asyncStackText({ awaiter, awaited, frames }: AsyncStack, isCoalesced: boolean): Text {
  const shown = isCoalesced ? null : (awaiter ?? awaited);
  if (shown) {
    const source =
      awaited && awaited.address.value !== shown.address.value
        ? ` for ${fullAddress(awaited.address)} ${awaited.type}`
        : '';
    yield `<< Awaiting: ${fullAddress(shown.address)} ${fullAddress(shown.methodTable)} ${shown.type} >>${source}`;
  }
  const depthOf = ({ depth }: AsyncFrameRow): number => depth + (shown ? 1 : 0);
  const isShown = (frame: AsyncFrameRow): boolean =>
    frame.isUserCode !== false || frame.closesCycle || frame.blockedThreads.length > 0;
  for (const frame of foldExternal(frames, isShown)) {
    if (Array.isArray(frame)) {
      yield indent(frame.reduce((least, each) => Math.min(least, depthOf(each)), Infinity)) + externalText(frame);
      continue;
    }
    const depth = depthOf(frame);
    yield indent(depth) + (isCoalesced ? coalescedLine(frame) : frameLine(frame)) + remarks(frame);
    for (const thread of frame.blockedThreads) yield `${indent(depth + 1)}blocks ${threadText(thread)}`;
    if (frame.fields) yield* fieldLines(frame.fields).map((line) => indent(depth + FIELD_INDENT) + line);
  }
}

function indent(depth: number): string {
  return '  '.repeat(Math.min(depth, DEEPEST_INDENT));
}

function frameLine({ address, methodTable, state, flags, type, count }: AsyncFrameRow): string {
  const times = count > 1 ? ` [${grouped(count)} times]` : '';
  return `${fullAddress(address)} ${fullAddress(methodTable)} (${state ?? (flags.join('|') || ' ')}) ${type}${times}`;
}

function coalescedLine({ count, methodTable, state, type }: AsyncFrameRow): string {
  return `[${count}] ${fullAddress(methodTable)} ${state === null ? '' : `(${state}) `}${type}`;
}

function remarks({ file, line, closesCycle }: AsyncFrameRow): string {
  return (file === null ? '' : ` [${file} @ ${line}]`) + (closesCycle ? ' (a cycle: it waits for itself)' : '');
}

function fieldLines(fields: readonly FieldRow[]): string[] {
  const lines = fields.map((field) => {
    const { type, value, kind } = field;
    const address = kind === 'reference' ? (value instanceof Hex ? value : null) : field.address;
    const cut = type.length > TYPE_WIDTH ? `...${type.slice(3 - TYPE_WIDTH)}` : type;
    const name = field.name + (kind === 'struct' && field.name.startsWith('<>') ? '' : displaySuffix(field));
    return row(FIELD_WIDTHS, fullAddress(address), fullAddress(field.methodTable), cut, rawValueText(field), name);
  });
  return [row(FIELD_WIDTHS, 'Address', 'MT', 'Type', 'Value', 'Name'), ...lines];
}
