// The readers of dense encodings, in which nearly any bytes mean something, on made-up bytes.
import { ifReadable } from '../src/common/errors.js';
import { encodingOf } from '../src/images/gc-info/encoding.js';
import { GcInfo } from '../src/images/gc-info/gc-info.js';
import { IldasmFormatter } from '../src/images/il/ildasm-formatter.js';
import { sosSignatureText } from '../src/images/il/sos-signature.js';
import { ARM64 } from '../src/images/unwind/arm64.js';
import { findDescription } from '../src/images/unwind/dwarf/eh-frame.js';
import { unwindByDescription } from '../src/images/unwind/dwarf/unwind.js';
import { FrameRegisters, type Processor } from '../src/images/unwind/frame-registers.js';
import { X64_UNIX, X64_WINDOWS } from '../src/images/unwind/x64.js';
import { Memory } from '../src/minidump/memory.js';
import type { Random } from './random.js';
import type { Target } from './target.js';
import { pointersAt } from '../src/images/gc-info/x86/pointer-table.js';
import { slotsAt } from '../src/images/gc-info/x86/slots.js';
import { X86Frame } from '../src/images/unwind/x86/method-frame.js';
import { returnFromNative } from '../src/images/unwind/x86/native-frame.js';
import { X86 } from '../src/images/unwind/x86/processor.js';

const TRIALS_PER_CASE = 200;
const SIZE = 512;
/** Where things lie in the made-up memory. */
const Place = { data: 0x20, frame: 0x40, stack: 0x100, code: 0x180 };
const GC_INFO_FORMATS = [3, 4];

export const codeTargets: Target[] = [
  target('gc-info', readGcInfo),
  target('unwind-info', unwindByInfo),
  target('x86-gc-info', readX86GcInfo),
  target('x86-native-code', unwindByInstructions),
  target('eh-frame', unwindByFrame),
  target('signatures', readSignature),
];

function target(name: string, read: (bytes: Buffer, random: Random) => unknown): Target {
  return {
    name,
    trialsPerCase: TRIALS_PER_CASE,
    prepare: async () => (random) => {
      const bytes = random.bytes(SIZE);
      return { description: `on ${bytes.toString('hex', 0, 64)}…`, run: () => read(bytes, random) };
    },
  };
}

/** Without the cache, which would cost more than the trial. */
function memoryOf(bytes: Buffer, pointerSize = 8): Memory {
  const source = { read: (at: number, target: Uint8Array) => bytes.subarray(at).copy(target) };
  return Object.assign(Object.create(Memory.prototype), { source, pointerSize, cacheOffset: () => -1 });
}

function readGcInfo(bytes: Buffer, random: Random): void {
  const encoding = encodingOf(random.pick(['x64', 'arm64']), random.pick(GC_INFO_FORMATS));
  const info = new GcInfo(memoryOf(bytes), 0, encoding);
  for (const suspension of ['call', 'active', 'aborted'] as const)
    ifReadable(() => info.liveAt(random.below(64), suspension));
  info.nextInterruptible(random.below(64));
}

function frameIn(memory: Memory, processor: Processor, random: Random): FrameRegisters {
  const registers = Object.fromEntries(processor.registerNames.map((name) => [name, BigInt(Place.stack)]));
  const thread = { registers, instructionPointer: Place.code + 4 * random.below(8), stackPointer: Place.stack };
  return FrameRegisters.ofThread({ processor, memory, thread });
}

/** On x86 the GC info also tells how to unwind. */
function readX86GcInfo(bytes: Buffer, random: Random): void {
  const memory = memoryOf(bytes, 4);
  const offset = random.below(64);
  const funcletStart = Place.code + (random.oneIn(4) ? random.below(offset + 1) : 0);
  const place = { start: Place.code, funcletStart, offset, gcInfo: 0, gcInfoVersion: random.pick(GC_INFO_FORMATS) };
  const frame = new X86Frame(frameIn(memory, X86, random), place);
  ifReadable(() => slotsAt(memory, frame.header, offset));
  ifReadable(() => pointersAt(memory, frame.header, offset, random.oneIn(2)));
  frame.caller();
}

function unwindByInstructions(bytes: Buffer, random: Random): void {
  returnFromNative(frameIn(memoryOf(bytes, 4), X86, random));
}

/** A RUNTIME_FUNCTION at 0 leads to the bytes, unless on arm64 it holds packed data itself. */
function unwindByInfo(bytes: Buffer, random: Random): void {
  const processor = random.pick([X64_WINDOWS, X64_UNIX, ARM64]);
  bytes.writeUInt32LE(Place.code, 0);
  if (processor !== ARM64) {
    bytes.writeUInt32LE(SIZE, 4);
    bytes.writeUInt32LE(Place.data, 8);
    bytes[Place.data] = (bytes[Place.data] & ~7) | 1;
  } else if (random.oneIn(2)) bytes.writeUInt32LE(Place.data, 4);
  processor.unwind(frameIn(memoryOf(bytes), processor, random), 0, 0, random.oneIn(2));
}

/** A sound index, CIE and FDE, around instructions that are made up. */
function unwindByFrame(bytes: Buffer, random: Random): void {
  const processor = random.pick([X64_UNIX, ARM64]);
  const words = (...values: number[]): number[] => [...Buffer.from(Int32Array.from(values).buffer)];
  const [stackColumn, returnColumn] = processor === ARM64 ? [31, 30] : [7, 16];
  const common = [...words(0), 1, ...Buffer.from('zR\0'), 1, 0x78, returnColumn, 1, 0x1b, 0x0c, stackColumn, 8];
  const { data, frame, code } = Place;
  bytes.set([1, 0x1b, 0x03, 0x3b, ...words(data - 4, 1, code, frame)], 0);
  bytes.set([...words(common.length), ...common], data);
  bytes.set([...words(13 + random.below(24), frame + 4 - data, code - frame - 8, SIZE - code), 0], frame);
  if (random.oneIn(4)) bytes[random.below(frame + 16)] = random.below(256);
  const memory = memoryOf(bytes);
  const registers = frameIn(memory, processor, random);
  const description = findDescription(memory, 0, registers.ip);
  if (description) unwindByDescription(registers, description, registers.ip);
}

function readSignature(bytes: Buffer): void {
  const blob = Buffer.from(bytes.map((byte) => byte % 0x22));
  ifReadable(() => new IldasmFormatter({}).signature(blob));
  sosSignatureText(blob, {});
}
