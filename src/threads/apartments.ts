import { ifReadable } from '../common/errors.js';
import type { ManagedThread } from './managed-thread.js';
import { ThreadState } from './thread-state.js';

/** Single-threaded, multithreaded or neutral. */
export type Apartment = 'STA' | 'MTA' | 'NTA';

const OleFlags = { STA: 0x80, MTA: 0x100, NTA: 0x800 };
const StateFlags = { STA: ThreadState.inSingleThreadedApartment, MTA: ThreadState.inMultithreadedApartment };

/**
 * The COM apartment of a running Windows thread. It comes from COM's own record, or from the runtime's record if the
 * dump lacks COM's.
 */
export function apartmentOf({ clr: { access }, record, native }: ManagedThread): Apartment | undefined {
  const teb = native?.teb;
  if (!teb) return undefined;
  const flags = ifReadable(() => access.nativeRecords.comFlags(teb));
  return flags === undefined ? firstSet(StateFlags, record.state) : firstSet(OleFlags, flags);
}

function firstSet(bits: Partial<Record<Apartment, number>>, flags: number): Apartment | undefined {
  return (['STA', 'MTA', 'NTA'] as const).find((apartment) => flags & (bits[apartment] ?? 0));
}
