import { hex } from '../../common/hex.js';
import type { HandleKind } from '../../dac/access/roots.js';
import { methodNameOf } from '../../code/methods.js';
import { type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Root } from '../../heap/roots/roots.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, shortAddress } from '../framework/text.js';

const HANDLE_LABELS: Partial<Record<HandleKind, string>> = {
  AsyncPinned: 'async pinned',
  RefCounted: 'ref counted',
  SizedRef: 'sized ref',
};

const GUESS_NOTE = '(a guess: this word may not be a reference)';
const CODE_OWNER_NOTE = '(owner of the running code)';

export interface RootRow {
  readonly kind: Root['kind'];
  /** Where the reference is stored; null for a register. */
  readonly slot: Hex | null;
  readonly handleKind?: HandleKind;
  readonly osId?: number;
  readonly frame?: { readonly sp: Hex; readonly ip: Hex | null; readonly method: string; readonly source?: SourceLine };
  /** `rbx`, `rbp-20` */
  readonly location?: string;
  readonly isInterior?: boolean;
  readonly isPinned?: boolean;
  /** A word of a frame of which nothing says which words are references. */
  readonly isGuess?: boolean;
  /** No variable holds it: the frame's code is dynamic or collectible, and keeps its owner alive while it runs. */
  readonly isCodeOwner?: boolean;
}

export function rootRow(clr: ManagedProcess, root: Root): RootRow {
  const base = { kind: root.kind, slot: hexOrNull(root.slot) };
  if (root.kind === 'handle') return { ...base, handleKind: root.handleKind };
  if (root.kind === 'threadStatic') return { ...base, osId: root.osId };
  if (root.kind !== 'stack') return base;
  const { osId, sp, ip, methodDesc, runtimeFrame, register, offset, isInterior, isPinned, isGuess = false } = root;
  const method = [runtimeFrame && `[${runtimeFrame}]`, methodDesc && methodNameOf(clr, methodDesc)]
    .filter(Boolean)
    .join(' ');
  const isActive = clr.dump.threads.some((thread) => thread.osId === osId && thread.instructionPointer === ip);
  return {
    ...base,
    osId,
    frame: { sp: asHex(sp), ip: hexOrNull(ip), method, source: ip === 0 ? undefined : sourceLineOf(clr, ip, isActive) },
    location: register && register + (offset ? `${offset < 0 ? '-' : '+'}${hex(Math.abs(offset))}` : ''),
    isInterior,
    isPinned,
    isGuess,
    isCodeOwner: root.slot === 0 && register === undefined,
  };
}

/** `strong handle`, `finalizer root`, `local in Program.Main()` */
export function rootLabel({ kind, handleKind = 'Strong', frame, isGuess, isCodeOwner }: RootRow): string {
  if (kind === 'handle') return `${HANDLE_LABELS[handleKind] ?? handleKind.toLowerCase()} handle`;
  if (kind === 'stack')
    return `${isCodeOwner ? 'running code of' : isGuess ? 'guessed local in' : 'local in'} ${frame?.method}`;
  return kind === 'finalizer' ? 'finalizer root' : 'thread statics';
}

/** What SOS prints above a path, outermost first. Roots that follow each other share all but the last line. */
export function rootLines(root: RootRow): string[] {
  const { kind, osId = 0, slot, frame, location, isInterior, isPinned, isGuess, isCodeOwner } = root;
  const heading = {
    handle: 'HandleTable:',
    finalizer: 'Finalizer Queue:',
    threadStatic: `Thread ${hex(osId)}:`,
    stack: `Thread ${hex(osId)}:`,
  }[kind];
  if (!frame) return [heading, `    ${fullAddress(slot)} (${rootLabel(root)})`];
  const { sp, ip, method, source } = frame;
  const notes = [
    slot && fullAddress(slot),
    isPinned && '(pinned)',
    isGuess ? GUESS_NOTE : isInterior && '(interior)',
    isCodeOwner && CODE_OWNER_NOTE,
  ].filter(Boolean);
  return [
    heading,
    `    ${shortAddress(sp)} ${ip ? `${shortAddress(ip)} ` : ''}${method}${source ? ` [${source.file} @ ${source.line}]` : ''}`,
    `        ${[location && `${location}:`, ...notes].filter(Boolean).join(' ')}`,
  ];
}
