// Finds a function's entry in .eh_frame, through the sorted table of .eh_frame_hdr.
import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';
import { Cursor, Encoding } from './cursor.js';

/** An FDE, with what its CIE adds. */
export interface FrameDescription {
  readonly start: Address;
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly returnColumn: number;
  readonly pointerEncoding: number;
  /** Its caller was interrupted, and made no call. */
  readonly isSignalFrame: boolean;
  /** What the function's language keeps for it; 0 for nothing. */
  readonly languageData: Address;
  readonly initialInstructions: Cursor;
  readonly instructions: Cursor;
}

const TABLE_ENTRY = { size: 8, start: 0, description: 4 };
const LONGEST_RECORD = 1 << 20;

/** `header` is where .eh_frame_hdr is loaded. Undefined if no function there holds the address. */
export function findDescription(memory: Memory, header: Address, address: Address): FrameDescription | undefined {
  const cursor = new Cursor(memory, header);
  const [version, frameEncoding, countEncoding, tableEncoding] = [cursor.u8(), cursor.u8(), cursor.u8(), cursor.u8()];
  if (version !== 1) throw cursor.damaged();
  if (countEncoding === Encoding.omitted || tableEncoding !== (Encoding.fromData | Encoding.signed32)) return undefined;
  cursor.pointer(frameEncoding, header);
  let [low, high] = [0, cursor.number(countEncoding)];
  if (high < 0 || high >= 2 ** 32) throw cursor.damaged();
  const field = (index: number, offset: number): Address =>
    header + memory.i32(cursor.at + index * TABLE_ENTRY.size + offset);
  // The same probes as createdump's own search, whose pages are all that a heap dump has of most libraries.
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (address < field(middle, TABLE_ENTRY.start)) high = middle;
    else low = middle + 1;
  }
  return low === 0 ? undefined : readDescription(memory, field(low - 1, TABLE_ENTRY.description), address);
}

function readDescription(memory: Memory, entry: Address, address: Address): FrameDescription | undefined {
  const cursor = record(memory, entry);
  const { hasAugmentation, dataEncoding, ...common } = readCommon(record(memory, cursor.at - Number(cursor.fixed(4))));
  const start = cursor.pointer(common.pointerEncoding);
  const length = cursor.number(common.pointerEncoding);
  const data = cursor.part(hasAugmentation ? cursor.unsigned() : 0);
  if (address < start || address >= start + length) return undefined;
  const hasData = dataEncoding !== Encoding.omitted && !data.isDone && data.copy().number(dataEncoding) !== 0;
  return { ...common, start, languageData: hasData ? data.pointer(dataEncoding, 0) : 0, instructions: cursor };
}

type Common = Omit<FrameDescription, 'start' | 'instructions' | 'languageData'>;

function readCommon(cursor: Cursor): Common & { hasAugmentation: boolean; dataEncoding: number } {
  const [id, version, augmentation] = [cursor.fixed(4), cursor.u8(), cursor.text()];
  if (id !== 0n || (version !== 1 && version !== 3) || !/^(z[LPRSBG]*)?$/.test(augmentation)) throw cursor.damaged();
  const [codeAlignment, dataAlignment] = [cursor.unsigned(), cursor.signed()];
  const returnColumn = version === 1 ? cursor.u8() : cursor.unsigned();
  const hasAugmentation = augmentation !== '';
  const data = cursor.part(hasAugmentation ? cursor.unsigned() : 0);
  let pointerEncoding: number = Encoding.absolute;
  let dataEncoding: number = Encoding.omitted;
  for (const letter of augmentation) {
    if (letter === 'L') dataEncoding = data.u8();
    else if (letter === 'P') data.number(data.u8());
    else if (letter === 'R') pointerEncoding = data.u8();
  }
  return {
    codeAlignment,
    dataAlignment,
    returnColumn,
    pointerEncoding,
    hasAugmentation,
    dataEncoding,
    isSignalFrame: augmentation.includes('S'),
    initialInstructions: cursor,
  };
}

function record(memory: Memory, at: Address): Cursor {
  const cursor = new Cursor(memory, at);
  const length = Number(cursor.fixed(4));
  if (length > LONGEST_RECORD) throw cursor.damaged();
  return cursor.part(length);
}
