import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { ManagedProcess } from '../../heap/managed-process.js';
import { Memory } from '../../minidump/memory.js';

/** This lies above the addresses of any process. */
const FIRST_ADDRESS = 2 ** 52;
/** Each register value gets a page, because memory is cached by the page. */
const STRIDE = 4096;
const LARGEST_REGISTER = 16;

/**
 * A view of the process in which each register value has a place in memory, so that it is read like any other value.
 */
class RegisterMemory {
  readonly clr: ManagedProcess;
  private readonly values: bigint[] = [];

  constructor(real: ManagedProcess) {
    const memory = new Memory(
      {
        read: (address, target) =>
          address < FIRST_ADDRESS ? real.memory.read(address, target) : this.read(address, target),
      },
      real.memory.pointerSize,
    );
    this.clr = new ManagedProcess({ ...real.target, memory }, real.access, real.reporter);
  }

  place(bits: bigint): Address {
    return FIRST_ADDRESS + (this.values.push(bits) - 1) * STRIDE;
  }

  private read(address: Address, target: Uint8Array): number {
    const bits = this.values.at(Math.floor((address - FIRST_ADDRESS) / STRIDE));
    const start = address % STRIDE;
    if (bits === undefined || start >= LARGEST_REGISTER) return 0;
    const bytes = Buffer.alloc(LARGEST_REGISTER);
    bytes.writeBigUInt64LE(BigInt.asUintN(64, bits));
    bytes.writeBigUInt64LE(bits >> 64n, 8);
    return bytes.copy(target, 0, start);
  }
}

export const registerMemoryOf = perOwner((clr: ManagedProcess) => new RegisterMemory(clr));

export function isInRegister(address: Address): boolean {
  return address >= FIRST_ADDRESS;
}
