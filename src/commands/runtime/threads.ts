import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import type { DumpThread } from '../../minidump/dump.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, optional } from '../framework/parameters.js';
import { asHex, hexOrNull } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';

export default defineCommand({
  summary: "List the process's threads, or choose the current one",
  details: ['At first the current thread is the one that crashed, else the first.'],
  needs: 'dump',
  parameters: {
    tid: flag('The thread is given by its OS id, not its index', 't'),
    verbose: flag("Also show each thread's instruction and stack pointers", 'v'),
    thread: optional(asCount, 'The thread to make current'),
  },

  run({ thread: wanted, tid }, { session }) {
    const { threads, exception } = session.dump;
    if (wanted !== undefined) session.currentThread = requireThread(threads, wanted, tid);
    const rows = threads.map((thread, index) => ({
      index,
      osId: thread.osId,
      name: thread.name,
      isCurrent: thread === session.currentThread,
      exceptionCode: exception?.osThreadId === thread.osId ? asHex(exception.code) : undefined,
      ip: hexOrNull(thread.instructionPointer),
      sp: hexOrNull(thread.stackPointer),
    }));
    return { threads: rows.filter(({ isCurrent }) => wanted === undefined || isCurrent) };
  },

  *text({ threads }, { thread: wanted, verbose }) {
    for (const { index, osId, name, isCurrent, exceptionCode, ip, sp } of wanted === undefined ? threads : []) {
      const notes = [name && `"${name}"`, exceptionCode && `(stopped by ${exceptionCode.toJSON()})`].filter(Boolean);
      yield [`${isCurrent ? '*' : ' '}${index}`, `0x${hex(osId, 4).toUpperCase()}`, `(${osId})`, ...notes].join(' ');
      if (verbose) yield* [`   IP  0x${fullAddress(ip)}`, `   SP  0x${fullAddress(sp)}`];
    }
  },

  rows: ({ threads }) => threads,
});

export function requireThread(threads: readonly DumpThread[], wanted: number, isOsId: boolean): DumpThread {
  const thread = threads.find(({ osId }, index) => (isOsId ? osId : index) === wanted);
  if (!thread)
    throw new CommandError(`there is no thread ${isOsId ? 'with OS id ' : ''}${wanted}. "threads" lists them.`);
  return thread;
}
