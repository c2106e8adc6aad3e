// Corrections to a core of x64 that sos has just had written. No dump that a user opens is ever written to.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import type { Address } from '../../common/hex.js';
import type { Registers } from '../dump.js';
import { ELF_HEADER_SIZE, parseElfHeader, parseNotes, parseSegments, SegmentType } from '../elf-format.js';
import { NoteType } from './core.js';
import { threadIdIn, writeRegisters } from './threads.js';

export interface Amendments {
  /** By the OS id of a thread. */
  readonly registers: ReadonlyMap<number, Registers>;
  /** Those that the core has no memory for are left out. */
  readonly overlays: readonly { readonly address: Address; readonly bytes: Uint8Array }[];
  /** Tools start on the first thread of a core. */
  readonly firstThread: number;
}

export function amendCore(path: string, amendments: Amendments): void {
  const file = openSync(path, 'r+');
  const read = (position: number, size: number): Buffer => {
    const bytes = Buffer.alloc(size);
    return bytes.subarray(0, readSync(file, bytes, 0, size, position));
  };
  try {
    const { segmentsOffset, segmentCount, segmentSize, wordSize } = parseElfHeader(read(0, ELF_HEADER_SIZE));
    const segments = parseSegments(read(segmentsOffset, segmentCount * segmentSize), wordSize);
    for (const { type, address: start, fileOffset, fileSize } of segments) {
      if (type === SegmentType.note)
        writeSync(file, withThreadsAmended(read(fileOffset, fileSize), amendments), 0, fileSize, fileOffset);
      for (const { address, bytes } of type === SegmentType.load ? amendments.overlays : []) {
        const [from, to] = [Math.max(start, address), Math.min(start + fileSize, address + bytes.length)];
        if (from < to) writeSync(file, bytes, from - address, to - from, fileOffset + from - start);
      }
    }
  } finally {
    closeSync(file);
  }
}

function withThreadsAmended(bytes: Buffer, { registers, firstThread }: Amendments): Buffer {
  const notes = [...parseNotes(bytes)].filter(({ owner }) => owner === 'CORE');
  const [statuses, floatStates] = [NoteType.threadStatus, NoteType.floatState].map((wanted) =>
    notes.filter(({ type }) => type === wanted).map(({ data }) => data),
  );
  for (const status of statuses) writeRegisters(status, registers.get(threadIdIn(status)) ?? {});
  const index = statuses.findIndex((status) => threadIdIn(status) === firstThread);
  for (const list of index > 0 && floatStates.length === statuses.length ? [statuses, floatStates] : []) {
    const first = Buffer.from(list[0]);
    list[index].copy(list[0]);
    first.copy(list[index]);
  }
  return bytes;
}
