// Changing a stopped program without running its code, and saving it.
import { resolve } from 'node:path';
import { CommandError, UsageError } from '../../common/errors.js';
import { hex, prefixedHex } from '../../common/hex.js';
import { Refusal } from '../../debugger/refusals.js';
import { saveDump } from '../../debugger/save-dump.js';
import { setNextStatement } from '../../debugger/set-ip.js';
import { DUMP_TYPE_NAMES } from '../../processes/diagnostics-protocol.js';
import { checkDumpPath } from '../../processes/dump-path.js';
import { type Command, defineCommand } from '../framework/command.js';
import { asAddress, asText, choice, flag, optional, repeatable, required, tryHex } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { counted, grouped } from '../framework/text.js';
import { threadNamed } from './break.js';
import { asTimes } from './control.js';
import { stopResult, stopText } from './stop-result.js';

const MOST_BYTES = 1 << 20;

export const setip = defineCommand({
  summary: "Make another line of the current thread's innermost method its next statement",
  details: [
    'No code runs, so the variables keep their values. The runtime refuses a jump into a catch or finally block.',
  ],
  needs: 'debugger',
  parameters: { line: required(asTimes, 'A line of that method') },
  run: async ({ line }, { debugger: owner }) =>
    stopResult(owner, await setNextStatement(owner.requireDebuggee(), line)),
  text: stopText,
});

function asByte(word: string): number {
  const value = tryHex(word);
  if (value === undefined || value > 0xff) throw new UsageError(`"${word}" is not a byte in hex`);
  return value;
}

export const writememory = defineCommand({
  summary: "Write bytes to the program's memory",
  details: ['Nothing checks what the bytes mean. Use "set" for a reference, because the GC must learn of it.'],
  needs: 'debugger',
  parameters: {
    address: required(asAddress, 'Where to write'),
    count: required(asTimes, 'How many bytes to write'),
    bytes: repeatable(required(asByte, 'The bytes in hex, which are repeated or cut to that count')),
  },
  async run({ address, count, bytes }, { debugger: owner }) {
    const debuggee = owner.requireDebuggee();
    if (count > MOST_BYTES)
      throw new UsageError(`writememory: at most ${grouped(MOST_BYTES)} bytes are written at once.`);
    const { memory } = await debuggee.session();
    const range = `${prefixedHex(address)} to ${prefixedHex(address + count)}`;
    if (memory.read(address, Buffer.alloc(count)) < count)
      throw new CommandError(`the program has no memory from ${range}.`);
    await debuggee.sessions.suspend();
    await debuggee.host.call('writeBytes', address, Buffer.alloc(count, Buffer.from(bytes))).catch((error: unknown) => {
      throw error instanceof Refusal ? new CommandError(`the memory from ${range} cannot be written.`) : error;
    });
    return { address: asHex(address), count };
  },
  text: ({ address, count }) => [`Wrote ${counted(count, 'byte')} at ${prefixedHex(address.value)}.`],
});

function holding(isSuspended: boolean, summary: string): Command {
  return defineCommand({
    summary,
    details: ['Without a thread, it lists the suspended ones. All threads are resumed when the debugger leaves.'],
    needs: 'debugger',
    parameters: {
      threads: repeatable(
        optional(asText, 'Indexes, or OS ids with 0x. ~n means all threads but n, and ~ all but the current one'),
      ),
    },
    async run({ threads: words }, { debugger: owner }) {
      const debuggee = owner.requireDebuggee();
      debuggee.requireStopped();
      const all = await debuggee.host.call('managedThreads');
      const chosen: number[] = [];
      for (const word of words) {
        const osId = word === '~' ? debuggee.currentThread : await threadNamed(owner, word.replace(/^~/, ''));
        if (!word.startsWith('~') && !all.includes(osId))
          throw new CommandError(`thread ${word} runs no managed code, so the debugger cannot hold it.`);
        chosen.push(...(word.startsWith('~') ? all.filter((other) => other !== osId) : [osId]));
      }
      const suspended = await debuggee.host.call('suspendThreads', chosen, isSuspended);
      if (isSuspended && chosen.includes(debuggee.currentThread))
        owner.reporter.warn('the current thread is suspended, so a step on it does not end until Ctrl-C.');
      return { suspended };
    },
    text: ({ suspended }) => [
      suspended.length === 0
        ? 'No thread is suspended.'
        : `Suspended: ${suspended.map((osId) => `0x${hex(osId)}`).join(', ')}.`,
    ],
  });
}

export const suspend = holding(true, 'Keep threads from running when the program goes on');
export const resume = holding(false, 'Let suspended threads run again when the program goes on');

export const savedump = defineCommand({
  summary: 'Write a dump of the program as it stands at this stop',
  details: ['The dump opens on the current thread, and its code has no breakpoints in it.'],
  needs: 'debugger',
  writesFile: true,
  parameters: {
    type: choice(DUMP_TYPE_NAMES, 'What the dump holds; heap by default'),
    force: flag('Replace the file if it exists'),
    file: required(asText, 'Where to put the dump'),
  },
  async run({ file, type = 'heap', force }, { debugger: owner }) {
    const debuggee = owner.requireDebuggee();
    const path = resolve(file);
    checkDumpPath(path, force);
    return { pid: debuggee.pid, type, path, size: await saveDump(debuggee, path, type) };
  },
  text: ({ pid, type, path, size }) => [`Wrote a ${type} dump of process ${pid} to ${path} (${grouped(size)} bytes).`],
});
