import { hex } from '../../common/hex.js';
import { encodingOf } from '../../images/gc-info/encoding.js';
import { GcInfo } from '../../images/gc-info/gc-info.js';
import { livenessEvents } from '../../images/gc-info/liveness-events.js';
import type { Slot } from '../../images/gc-info/slots.js';
import { processorOf } from '../../images/unwind/processors.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { requireCode } from './method-details.js';
import { CommandError } from '../../common/errors.js';

const CONTEXT_NAMES = { methodTable: 'METHODHANDLE', methodDesc: 'METHODDESC', this: 'THIS' };
const RETURNED = ['Scalar', 'Object', 'ByRef', 'Unset'];
const RETURNED_BITS = 2;

export default defineCommand({
  summary: "Show where a method's native code keeps references, at each place where a collection can stop it",
  details: [
    '+ marks a register or a stack slot that holds a reference from that offset on, and - one that no longer does.',
  ],
  needs: 'runtime',
  parameters: { address: required(asAddress, "A MethodDesc, for the method's current code, or an address in code") },

  run({ address }, { clr }) {
    if (clr.dump.pointerSize === 4)
      throw new CommandError('gcinfo does not read 32-bit dumps. "gcroot" and "dso" show what a stack holds.');
    const { start, kind, methodDesc } = requireCode(clr, address);
    const record = clr.access.code.gcInfoAt(start);
    const info = new GcInfo(clr.memory, record.address, encodingOf(clr.dump.architecture, record.version));
    const { registerNames } = processorOf(clr.dump);
    const { header } = info;
    const framePointer =
      header.stackBaseRegister === undefined ? null : (registerNames.at(header.stackBaseRegister) ?? '?');
    const nameOf = (slot: Slot): string => {
      const flags = `${slot.isPinned ? '(pinned)' : ''}${slot.isInterior ? '(interior)' : ''}`;
      if (slot.base === 'register') return (registerNames.at(slot.register) ?? '?') + flags;
      return placeText({ callerSp: 'caller.sp', sp: 'sp', frame: framePointer ?? '?' }[slot.base], slot.offset) + flags;
    };
    return {
      methodDesc: asHex(methodDesc),
      start: asHex(start),
      kind,
      architecture: clr.dump.architecture,
      gcInfo: asHex(record.address),
      codeSize: header.codeSize,
      prologSize: header.prologSize,
      framePointer,
      cookie: header.cookie ?? null,
      pspOffset: header.pspOffset ?? null,
      genericContext: header.contextSlot ?? null,
      isVarArgs: header.isVarArgs,
      reportsOnlyLeaf: header.reportsOnlyLeaf,
      outgoingAreaSize: header.outgoingAreaSize,
      returnKind: header.returnKind === undefined ? null : returnKindText(header.returnKind),
      untracked: info.slots.untracked.map(nameOf),
      events: Array.from(livenessEvents(info), ({ live, dead, ...event }) => ({
        ...event,
        live: live.map(nameOf),
        dead: dead.map(nameOf),
      })),
    };
  },

  *text(result) {
    const { cookie, pspOffset, genericContext, returnKind, untracked } = result;
    const isX64 = result.architecture === 'x64';
    const slot = (offset: number | null | undefined, base = 'caller.sp'): string =>
      typeof offset === 'number' ? placeText(base, offset) : '<none>';
    yield `entry point ${fullAddress(result.start).toUpperCase()}`;
    yield result.kind === 'jit'
      ? 'Normal JIT generated code'
      : result.kind === 'aot'
        ? 'Native AOT code'
        : 'preJIT generated code';
    yield* [
      `GC info ${fullAddress(result.gcInfo).toUpperCase()}`,
      'Pointer table:',
      `Prolog size: ${result.prologSize}`,
    ];
    yield `GS cookie: ${slot(cookie?.offset)}`;
    if (cookie) yield `GS cookie valid range: [${hex(cookie.start)};${hex(cookie.end)})`;
    yield `PSPSym: ${slot(pspOffset, isX64 ? 'initial.sp' : 'caller.sp')}`;
    yield* [`Generics inst context: ${slot(genericContext?.offset)}`, `PSP slot: ${slot(pspOffset)}`];
    yield `GenericInst slot: ${slot(genericContext?.offset)}${genericContext ? ` (GENERIC_PARAM_CONTEXT_${CONTEXT_NAMES[genericContext.kind]})` : ''}`;
    yield* [`Varargs: ${Number(result.isVarArgs)}`, `Frame pointer: ${result.framePointer ?? '<none>'}`];
    if (isX64) yield `Wants Report Only Leaf: ${Number(result.reportsOnlyLeaf)}`;
    yield `Size of parameter area: ${hex(result.outgoingAreaSize)}`;
    if (returnKind !== null) yield `Return Kind: ${returnKind}`;
    yield `Code size: ${hex(result.codeSize)}`;
    if (untracked.length > 0) yield `Untracked: ${untracked.map((name) => `+${name}`).join(' ')}`;
    for (const { offset, kind, live, dead } of result.events) {
      const label = {
        interruptible: ['interruptible'],
        uninterruptible: ['not interruptible'],
        safePoint: ['is a safepoint:'],
        change: [],
      }[kind];
      yield [hex(offset, 8), ...label, ...dead.map((name) => `-${name}`), ...live.map((name) => `+${name}`)].join(' ');
    }
  },

  csvRows: ({ events }) =>
    events.map(({ live, dead, ...event }) => ({ ...event, live: live.join(' '), dead: dead.join(' ') })),
});

function placeText(base: string, offset: number): string {
  return `${base}${offset < 0 ? '-' : '+'}${hex(Math.abs(offset))}`;
}

/** A struct may come back in two registers, each with a kind of its own. */
function returnKindText(kind: number): string {
  const [first, second] = [RETURNED[kind % RETURNED.length], RETURNED[kind >> RETURNED_BITS]];
  return kind < RETURNED.length ? first : `{${first}, ${second}}`;
}
