import { CommandError, ifReadable } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import type { CodeRecord } from '../../dac/access/code.js';
import { readableObject } from '../../bcl/value-preview.js';
import { addressName } from '../../code/disassembly/address-names.js';
import { disassemble, type Listing, requireX64 } from '../../code/disassembly/disassemble.js';
import { methodLabel } from '../../code/methods.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import { currentFrame } from '../frames/current-frame.js';
import { sourceTextAt, withoutTabs } from '../frames/source.js';
import { defineCommand } from '../framework/command.js';
import { asAddressOrName, asCount, flag, option, optional } from '../framework/parameters.js';
import { registerValue } from '../framework/register-addresses.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { reportMissing } from '../memory/units.js';
import { symbols } from '../metadata/symbols.js';
import { runtimeIfAny } from '../shared/optional-runtime.js';

const USUAL_COUNT = 16;
const BYTES_WIDTH = 20;
const KIND_TITLES = {
  jit: 'Normal JIT generated code',
  aot: 'Native AOT code',
  readyToRun: 'ReadyToRun generated code',
  other: 'Unmanaged code',
};

interface Place {
  /** The address that was asked for. */
  readonly address: Address;
  readonly code?: CodeRecord;
}

interface InstructionRow {
  readonly address: Hex;
  readonly offset: number;
  readonly bytes: string;
  readonly text: string;
  readonly isCurrent: boolean;
  readonly target: {
    readonly address: Hex | null;
    readonly methodDesc: Hex | null;
    readonly name: string | null;
  } | null;
  readonly file?: string;
  readonly line?: number;
  readonly source?: string;
}

export default defineCommand({
  summary: 'Disassemble x64 code, with source lines and the names of what it calls',
  details: [
    `Managed code is listed as a whole method. Other code is listed from the address, for ${USUAL_COUNT} instructions.`,
    'A name is a pattern as for "x", and gives every match that has code.',
  ],
  needs: 'dump',
  parameters: {
    n: flag('Leave out the source lines'),
    o: flag("Also show each instruction's offset"),
    count: option('N', asCount, 'This many instructions from the address', 'c'),
    code: optional(
      asAddressOrName,
      "An address of code, a MethodDesc or a method's name; by default the current frame",
    ),
  },

  async run({ code: wanted, count, n: withoutSource }, { session }) {
    requireX64(session);
    const clr = await (typeof wanted === 'string' ? session.openRuntime() : runtimeIfAny(session));
    const listings = placesOf(session, clr, wanted).map(({ address, code }) => {
      const parts =
        code && count === undefined
          ? partsOfMethod(session, clr, code, address)
          : [disassemble(session, clr, { start: address, count: count ?? USUAL_COUNT }, readableObject)];
      const gaps = parts.filter(({ isCut }) => isCut).map(({ end }) => end);
      if (gaps.length > 0) reportMissing(session, gaps[0]);
      const start = code?.start ?? address;
      return {
        kind: code?.kind ?? ('other' as const),
        methodDesc: hexOrNull(code?.methodDesc),
        method:
          (clr && code ? methodLabel(clr, code.methodDesc) : addressName(session, clr, address, readableObject)) ??
          null,
        start: asHex(start),
        size: code?.size ?? null,
        instructions: rowsOf(parts, start, address === start ? undefined : address).map((row) =>
          clr && code && !withoutSource ? withSource(session, clr, row) : row,
        ),
        /** Where code begins that the dump lacks. */
        gaps: gaps.map(asHex),
      };
    });
    return { listings };
  },

  *text({ listings }, { o: withOffsets }) {
    for (const [index, { kind, method, start, size, instructions, gaps }] of listings.entries()) {
      if (index > 0) yield '';
      yield KIND_TITLES[kind];
      if (method !== null) yield method;
      if (size !== null) yield `Begin ${fullAddress(start).toUpperCase()}, size ${hex(size)}`;
      let shown: InstructionRow | undefined;
      const ahead = [...gaps];
      for (const row of instructions) {
        if (ahead.length > 0 && ahead[0].value < row.address.value) yield* ahead.splice(0, 1).map(gapText);
        if (row.file !== undefined && (row.file !== shown?.file || row.line !== shown.line)) {
          yield* ['', `${row.file} @ ${row.line}: ${withoutTabs(row.source ?? '').trim()}`.trimEnd()];
          shown = row;
        }
        yield instructionText(row, withOffsets);
      }
      yield* ahead.map(gapText);
    }
  },

  rows: ({ listings }) =>
    listings.flatMap(({ method, instructions }) => instructions.map((row) => ({ method, ...row }))),
});

function placesOf(session: Session, clr: ManagedProcess | undefined, wanted: Address | string | undefined): Place[] {
  if (!clr) return [{ address: Number(wanted ?? registerValue(session, 'pc')) }];
  if (typeof wanted === 'string') return placesByName(clr, wanted);
  const address = wanted ?? currentFrame(session, clr).ip;
  const method = ifReadable(() => clr.access.code.method(address));
  if (method?.nativeCode === 0) throw notCompiled(methodLabel(clr, address));
  return [placeAt(clr, method?.nativeCode ?? address)];
}

function placeAt(clr: ManagedProcess, address: Address): Place {
  return { address, code: ifReadable(() => clr.access.code.codeAt(address)) };
}

function placesByName(clr: ManagedProcess, name: string): Place[] {
  const starts = [...symbols(clr, name).methods].flatMap(({ code }) => (code ? [Number(code.value)] : []));
  if (starts.length === 0) throw notCompiled(name);
  return starts.map((start) => placeAt(clr, start));
}

function notCompiled(name: string): CommandError {
  return new CommandError(
    `${name} has no code: it has not run, was inlined, or is generic and needs an instantiation's address. "dumpil" shows its IL.`,
  );
}

/** A Windows heap dump has only a few bytes around each return address, and an instruction is known to start there. */
function partsOfMethod(
  session: Session,
  clr: ManagedProcess | undefined,
  code: CodeRecord,
  address: Address,
): Listing[] {
  const first = disassemble(session, clr, code, readableObject);
  if (!first.isCut || address <= first.end || !session.memory.has(address)) return [first];
  return [first, disassemble(session, clr, { start: address, size: code.start + code.size - address }, readableObject)];
}

function gapText(address: Hex): string {
  return `    ${fullAddress(address)} <not in the dump>`;
}

function rowsOf(parts: readonly Listing[], start: Address, current: Address | undefined): InstructionRow[] {
  return parts
    .flatMap(({ instructions }) => instructions)
    .map(({ address, bytes, text, target }) => ({
      address: asHex(address),
      offset: address - start,
      bytes: bytes.toString('hex'),
      text,
      isCurrent: current !== undefined && current >= address && current < address + bytes.length,
      target: target
        ? { address: hexOrNull(target.address), methodDesc: hexOrNull(target.methodDesc), name: target.name ?? null }
        : null,
    }));
}

function withSource(session: Session, clr: ManagedProcess, row: InstructionRow): InstructionRow {
  const address = Number(row.address.value);
  const place = sourceLineOf(clr, address, true);
  const methodDesc = place && clr.access.code.codeAt(address)?.methodDesc;
  const source = place && methodDesc ? sourceTextAt(session, clr, methodDesc, place) : undefined;
  return { ...row, file: place?.file, line: place?.line, source };
}

function instructionText(
  { address, offset, bytes, text, isCurrent, target }: InstructionRow,
  withOffset: boolean,
): string {
  const place = fullAddress(address) + (withOffset ? ` +${prefixedHex(offset).padEnd(5)}` : '');
  const note = target?.name ? ` (${target.name})` : '';
  return `${isCurrent ? '>>>' : '   '} ${place} ${bytes.padEnd(BYTES_WIDTH)} ${text}${note}`;
}
