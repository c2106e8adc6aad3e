import { CommandError, UsageError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { mapped } from '../../common/iterables.js';
import { perOwner } from '../../common/memo.js';
import type { Session } from '../../session/session.js';
import { asHex, type Hex } from '../framework/result.js';

const LARGEST_RANGE = 256 * 2 ** 20;

export interface UnitRange {
  readonly address: Address;
  readonly unitSize: number;
  readonly count: number;
}

export interface UnitLine {
  readonly address: Address;
  /** Null where the dump lacks the memory. */
  readonly units: readonly (bigint | null)[];
}

export interface TerminatedText {
  readonly text: string;
  readonly end: 'terminator' | 'limit' | 'missing';
  /** The address after all that was read. */
  readonly next: Address;
}

/** Where the last look at memory ended, and the size of its units. */
export const cursorOf = perOwner<Session, { next?: Address; unitSize?: number }>(() => ({}));

export function startAddress(session: Session, given: Address | undefined): Address {
  const address = given ?? cursorOf(session).next;
  if (address === undefined) throw new CommandError('give an address: there is no earlier one to go on from.');
  return address;
}

export function checkSize({ unitSize, count }: UnitRange): void {
  if (count * unitSize > LARGEST_RANGE) throw new UsageError('the range is larger than 256 MiB. Is its length in hex?');
}

/** Checks the range at once, and reads it as the lines are taken. */
export function unitLines(session: Session, range: UnitRange, perLine: number): Iterable<UnitLine> {
  const { address, unitSize, count } = range;
  checkSize(range);
  Object.assign(cursorOf(session), { next: address + count * unitSize, unitSize });
  return (function* () {
    let isReported = false;
    for (let done = 0; done < count; done += perLine) {
      const start = address + done * unitSize;
      const units = readUnits(session, { address: start, unitSize, count: Math.min(perLine, count - done) });
      if (!isReported && units.includes(null)) {
        reportMissing(session, start + units.indexOf(null) * unitSize);
        isReported = true;
      }
      yield { address: start, units };
    }
  })();
}

export interface MemoryLine {
  readonly address: Hex;
  readonly values: readonly (Hex | null)[];
}

export function memoryLines(session: Session, range: UnitRange, perLine: number): Iterable<MemoryLine> {
  return mapped(unitLines(session, range, perLine), ({ address, units }) => ({
    address: asHex(address),
    values: units.map((unit) => (unit === null ? null : asHex(unit))),
  }));
}

export function* unitRows({ unitSize, lines }: { unitSize: number; lines: Iterable<MemoryLine> }): Generator<object> {
  for (const { address, values } of lines) {
    yield* values.map((value, index) => ({ address: asHex(Number(address.value) + index * unitSize), value }));
  }
}

function readUnits({ memory }: Session, { address, unitSize, count }: UnitRange): (bigint | null)[] {
  const bytes = Buffer.alloc(count * unitSize);
  const held = memory.read(address, bytes);
  return Array.from({ length: count }, (_, index) => {
    const offset = index * unitSize;
    const unit = bytes.subarray(offset, offset + unitSize);
    // What the dump holds may begin again after a gap.
    if (offset + unitSize > held && memory.read(address + offset, unit) < unitSize) return null;
    return unitSize === 8 ? unit.readBigUInt64LE() : BigInt(unit.readUIntLE(0, unitSize));
  });
}

/** UTF-8 or UTF-16 up to a zero, of at most `count` units. */
export function terminatedText(session: Session, range: UnitRange): TerminatedText {
  const { address, unitSize, count } = range;
  checkSize(range);
  const bytes = Buffer.alloc(count * unitSize);
  const held = Math.floor(session.memory.read(address, bytes) / unitSize);
  let length = 0;
  while (length < held && bytes.readUIntLE(length * unitSize, unitSize) !== 0) length++;
  const end = length < held ? 'terminator' : held < count ? 'missing' : 'limit';
  const next = address + (length + (end === 'terminator' ? 1 : 0)) * unitSize;
  if (end === 'missing') reportMissing(session, next);
  cursorOf(session).next = next;
  return { text: bytes.toString(unitSize === 1 ? 'utf8' : 'utf16le', 0, length * unitSize), end, next };
}

export function reportMissing({ reporter }: Session, address: Address): void {
  reporter.partial(`the dump does not hold the memory at ${prefixedHex(address)}.`);
}
