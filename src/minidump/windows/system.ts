import { readWord } from '../../common/bytes.js';
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { CONTEXT_LAYOUTS, decodeRegisters, type RegisterSlot } from '../context.js';
import type { Architecture, OperatingSystem, Registers } from '../dump.js';
import type { Streams } from './streams.js';

const SYSTEM_INFO = { size: 24, processor: 0, platform: 20 };
const BREAKPAD_ARM64 = 0x8003;
const BREAKPAD_ARM64_CPSR_OFFSET = 0x110;
const LONGEST_CONTEXT = 4096;

const PROCESSORS: Partial<Record<number, Architecture>> = {
  0: 'x86',
  5: 'arm',
  9: 'x64',
  12: 'arm64',
  [BREAKPAD_ARM64]: 'arm64',
};
const PLATFORMS: Partial<Record<number, OperatingSystem>> = {
  1: 'windows',
  2: 'windows',
  0x8101: 'macos',
  0x8201: 'linux',
  0x8203: 'linux',
};

/** The machine that a minidump comes from, which decides how its addresses and contexts read. */
export class DumpedSystem {
  readonly os: OperatingSystem;
  readonly architecture: Architecture;
  readonly pointerSize: 4 | 8;
  private readonly registerSlots: readonly RegisterSlot[];

  constructor(private readonly streams: Streams) {
    const info = streams.stream('systemInfo', SYSTEM_INFO.size);
    const processor = info?.readUInt16LE(SYSTEM_INFO.processor) ?? -1;
    this.os = PLATFORMS[info?.readUInt32LE(SYSTEM_INFO.platform) ?? -1] ?? 'unknown';
    this.architecture = PROCESSORS[processor] ?? 'unknown';
    this.pointerSize = this.architecture === 'x86' || this.architecture === 'arm' ? 4 : 8;
    const slots = this.architecture === 'unknown' ? [] : CONTEXT_LAYOUTS[this.architecture].registers;
    this.registerSlots = slots.map((slot) =>
      processor === BREAKPAD_ARM64 && slot.name === 'cpsr' ? { ...slot, offset: BREAKPAD_ARM64_CPSR_OFFSET } : slot,
    );
  }

  /** Addresses are stored in 64 bits, sign-extended for a 32-bit process. */
  address(record: Buffer, offset: number): Address {
    return readWord(record, offset, this.pointerSize);
  }

  /** The context that the location descriptor at `offset` in `record` points at. */
  registers(record: Buffer, offset: number): Registers | undefined {
    return ifReadable(() => decodeRegisters(this.registerSlots, this.streams.located(record, offset, LONGEST_CONTEXT)));
  }
}
