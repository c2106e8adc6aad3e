import { type BlockHolder, type BlockReferrers, isSafeHandle, slotName } from '../../bcl/holders/native-blocks.js';
import { extentAt } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import type { Dump } from '../../minidump/dump.js';
import { glimpseOf, textIn, vtableFinder } from '../../native-memory/malloc/block-content.js';
import type { BlockTable } from '../../native-memory/malloc/blocks.js';
import type { MallocHeap } from '../../native-memory/malloc/malloc-heap.js';
import type { Session } from '../../session/session.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { grouped, row, shortAddress } from '../framework/text.js';

const WIDTHS = [-14, 11, -35];
const BYTES_SHOWN = 16;
const CHARACTERS_SHOWN = 30;

export interface BlockRow {
  readonly address: Hex;
  readonly size: number;
  /** The first bytes, in hex. */
  readonly content: string;
  readonly text: string | null;
  /** The path of the library whose vtable the block starts with. */
  readonly vtableModule: string | null;
  readonly isReferenced: boolean;
  readonly holder: {
    readonly address: Hex;
    readonly type: string;
    readonly field: string | null;
    readonly isSafeHandle: boolean;
    readonly isAlive: boolean;
  } | null;
  /** A pointer that is in no managed object. A register has no address. */
  readonly pointer: { readonly address: Hex | null; readonly place: string } | null;
}

interface Listing {
  readonly heap: MallocHeap;
  readonly listed: BlockTable;
  readonly referrers: BlockReferrers;
  readonly isOnlyUnreferenced: boolean;
  readonly limit: number;
}

export function* blockRows({ dump, memory }: Session, listing: Listing): Generator<BlockRow> {
  const { heap, listed, referrers, isOnlyUnreferenced, limit } = listing;
  const vtableOwner = vtableFinder(dump, memory);
  for (let index = 0, count = 0; index < listed.count && count < limit; index++) {
    const isReferenced = referrers.isReferenced(index);
    if (isReferenced && isOnlyUnreferenced) continue;
    count++;
    const bytes = glimpseOf(memory, listed.addresses[index], listed.sizes[index]);
    const [holder, thread, place] = [
      referrers.holders.get(index),
      referrers.threads.get(index),
      referrers.places[index],
    ];
    const where = place ? placeName(dump, heap.blocks, place) : thread && `a register of thread ${thread.osId}`;
    yield {
      address: asHex(listed.addresses[index]),
      size: listed.sizes[index],
      content: bytes.toString('hex'),
      text: textIn(bytes) ?? null,
      vtableModule: vtableOwner(listed.firstWords[index])?.path ?? null,
      isReferenced,
      holder: holder ? holderRow(holder) : null,
      pointer: where ? { address: hexOrNull(place), place: where } : null,
    };
  }
}

function holderRow(holder: BlockHolder): BlockRow['holder'] {
  const { address, type } = holder.object;
  return {
    address: asHex(address),
    type: type.name,
    field: slotName(holder) ?? null,
    isSafeHandle: isSafeHandle(holder),
    isAlive: holder.isAlive,
  };
}

function placeName({ ranges, threads, modules }: Dump, blocks: BlockTable, place: Address): string {
  const index = blocks.indexAtOrBefore(place);
  if (index >= 0 && place < blocks.addresses[index] + blocks.sizes[index])
    return `a block of ${grouped(blocks.sizes[index])} bytes`;
  const module = modules.find(({ mappings }) => extentAt(mappings, place));
  if (module) return fileName(module.path);
  const start = extentAt(ranges, place)?.start ?? place;
  const thread = threads.find(({ stackPointer }) => stackPointer >= start && stackPointer <= place);
  return thread ? `the stack of thread ${thread.osId}` : 'other memory';
}

export function* blockLines(rows: Iterable<BlockRow>): Generator<string> {
  let isFirst = true;
  for (const block of rows) {
    if (isFirst) yield row(WIDTHS, 'Address', 'Size', 'Content', 'Pointed to by');
    isFirst = false;
    yield row(WIDTHS, shortAddress(block.address), grouped(block.size), contentText(block), referrerText(block));
  }
}

function contentText({ content, text, vtableModule }: BlockRow): string {
  if (vtableModule) return `vtable in ${fileName(vtableModule)}`;
  if (text) return `"${text.slice(0, CHARACTERS_SHOWN)}"${text.length > CHARACTERS_SHOWN ? '...' : ''}`;
  return content.slice(0, 2 * BYTES_SHOWN).replace(/.{8}(?=.)/g, '$& ');
}

function referrerText({ holder, pointer }: BlockRow): string {
  if (holder && (holder.isAlive || !pointer)) {
    const { address, type, field, isAlive } = holder;
    const remarks = [holder.isSafeHandle ? 'SafeHandle' : field, isAlive ? null : 'garbage'].filter(Boolean).join(', ');
    return `${shortAddress(address)} ${type}${remarks ? ` (${remarks})` : ''}`;
  }
  if (!pointer) return 'nothing';
  return pointer.address ? `${shortAddress(pointer.address)} in ${pointer.place}` : pointer.place;
}
