import { UsageError } from '../common/errors.js';

/** What SOS, cordbg, MDbg, WinDbg and GDB offer for a process that can run. A real command of the same name wins. */
export const LIVE_COMMANDS: readonly string[] = [
  ...['bu', 'ba', 'tbreak', 'breakpoint', 'watch', 'until', 'catch', 'suspend', 'resume'],
  ...['stoponexception', 'soe', 'stoponcatch', 'sxe', 'findroots'],
  ...['funceval', 'call', 'newobj', 'newstr', 'set', 'setip'],
];

export function needsLiveProcess(name?: string, advice = '"sos debug -- <program>" debugs a program.'): UsageError {
  const subject = name === undefined ? 'this command' : `"${name}"`;
  return new UsageError(`${subject} needs a live process, and nothing runs in a dump.\n${advice}`);
}

/** What those debuggers call something else. */
export const ADVICE: readonly (readonly [name: RegExp, advice: string])[] = [
  [/^k[bnpv]?$/, '"where" and "clrstack" show the stack.'],
  [/^~\*k[bnpv]?$/, '"*clrstack" shows every stack.'],
  [/^~(\*|\d+s?)?$/, '"threads" lists the threads, and "thread <n>" chooses one.'],
  [/^(info|i)$/, 'Try "threads", "registers", "modules", or "print" for the locals.'],
  [/^(dv|dx|\?\??|(p|print)\/\w+)$/, '"print" shows the locals or an expression.'],
  [/^\.frame$/, '"frame" chooses a frame.'],
  [/^l$/, '"show" prints the source.'],
];
