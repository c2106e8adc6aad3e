import { readSync } from 'node:fs';
import { DataError, isSystemError } from '../common/errors.js';
import { indexAtOrAfter } from '../common/extents.js';
import type { MemoryRange } from './dump.js';
import type { ByteSource } from './memory.js';

const LARGEST_READ = 2 ** 30;

/** The address space that sorted, disjoint ranges of an open file make up. */
export function rangeMemory(
  fileDescriptor: number,
  ranges: readonly MemoryRange[],
  readInto = readFileInto,
): ByteSource {
  return {
    read(address, target) {
      if (!Number.isSafeInteger(address)) return 0;
      const wantedEnd = address + target.length;
      let index = indexAtOrAfter(ranges, address);
      let done = 0;
      while (done < target.length && index < ranges.length && ranges[index].start <= address + done) {
        const shift = ranges[index].fileOffset - ranges[index].start;
        let end = ranges[index++].end;
        // Ranges that follow one another in memory and in the file take one system call.
        while (end < wantedEnd && ranges[index]?.start === end && ranges[index].fileOffset === end + shift) {
          end = ranges[index++].end;
        }
        const length = Math.min(end, wantedEnd) - (address + done);
        const count = readInto(fileDescriptor, address + done + shift, target, done, length);
        done += count;
        if (count < length) break;
      }
      return done;
    },
  };
}

/** Reads until `length` bytes are in or the file ends, and returns the count. */
export function readFileInto(
  fileDescriptor: number,
  position: number,
  target: Uint8Array,
  offset = 0,
  length = target.length,
): number {
  let done = 0;
  try {
    while (done < length) {
      const count = readSync(
        fileDescriptor,
        target,
        offset + done,
        Math.min(length - done, LARGEST_READ),
        position + done,
      );
      if (count === 0) break;
      done += count;
    }
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new DataError(`the file cannot be read at offset ${position + done}: ${error.message}`);
  }
  return done;
}

/** Sorts a file's listed ranges, and cuts away overlaps, what lies past the file's end, and kernel addresses. */
export function normalizeRanges(listed: readonly MemoryRange[], fileSize: number): MemoryRange[] {
  const ranges: MemoryRange[] = [];
  let covered = 0;
  for (const range of listed.toSorted((a, b) => a.start - b.start)) {
    const start = Math.max(range.start, covered);
    const end = Math.min(range.end, range.start + (fileSize - range.fileOffset));
    if (start >= end || end > Number.MAX_SAFE_INTEGER) continue;
    ranges.push({ start, end, fileOffset: range.fileOffset + (start - range.start) });
    covered = end;
  }
  return ranges;
}

/** The parts of the listed ranges that lie past the file's end, sorted and disjoint. */
export function rangesPast(listed: readonly MemoryRange[], fileSize: number): MemoryRange[] {
  const parts = listed
    .filter(({ start, end, fileOffset }) => fileOffset + end - start > fileSize)
    .map(({ start, end, fileOffset }) => {
      const held = Math.max(0, fileSize - fileOffset);
      return { start: start + held, end, fileOffset: fileOffset + held };
    });
  return normalizeRanges(parts, Infinity);
}
