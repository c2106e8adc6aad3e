import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { openDumpFile } from '../../src/minidump/open.js';
import { patchedDump } from './patched-dump.js';

/** As Linux orders them in a thread's note. */
const ORDER = 'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax rip cs eflags rsp'.split(' ');

const words = (...values: (number | bigint)[]) => Buffer.from(BigUint64Array.from(values, BigInt).buffer);

/** A copy of an x64 core in which a thread, by default the first, has other values in these registers. */
export async function withRegisters(original: string, values: Record<string, number>, osId?: number): Promise<string> {
  const dump = await openDumpFile(original);
  const notes = Buffer.alloc(Math.min(...dump.ranges.map(({ fileOffset }) => fileOffset)));
  readSync(dump.fileDescriptor, notes, 0, notes.length, 0);
  dump.close();
  const thread = dump.threads.find((each) => each.osId === osId) ?? dump.threads[0];
  const known = ORDER.slice(0, ORDER.indexOf('orig_rax')).map((name) => thread.registers[name]);
  const start = notes.indexOf(words(...known));
  if (start < 0) throw new Error("The notes do not hold the thread's registers.");

  const path = await patchedDump(original, []);
  const file = openSync(path, 'r+');
  for (const [name, value] of Object.entries(values))
    writeSync(file, words(value), 0, 8, start + ORDER.indexOf(name) * 8);
  closeSync(file);
  return path;
}
