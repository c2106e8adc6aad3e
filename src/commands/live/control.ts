// Starting, resuming and leaving a program.
import { UsageError } from '../../common/errors.js';
import { defineCommand } from '../framework/command.js';
import { asCount, asText, optional, repeatable, required, taking } from '../framework/parameters.js';
import { stopResult, stopText } from './stop-result.js';

export const asTimes = taking('count', (word) => {
  if (asCount(word) === 0) throw new UsageError('it must be 1 or more');
  return asCount(word);
});

export const run = defineCommand({
  summary: 'Start a program, by default the last one again, and stop at its entry point',
  details: ['A program that was launched before is ended, and one that was attached runs on. Breakpoints are kept.'],
  needs: 'debugger',
  parameters: {
    program: { ...repeatable(optional(asText, 'A .dll or an executable, and its arguments')), takesRest: true },
  },
  async run({ program: command }, { debugger: owner }) {
    const program = command.length > 0 ? { ...owner.program, command } : undefined;
    return stopResult(owner, await owner.launch(program));
  },
  text: stopText,
});

export const attach = defineCommand({
  summary: 'Attach to a running .NET process, and stop it',
  details: [
    'The program stands still whenever the prompt is shown, so its clients wait. It runs on when sos ends in any way.',
    "Only if the debugger's own host process is killed does the program stay frozen.",
  ],
  needs: 'debugger',
  parameters: { pid: required(asCount, 'The process, as "processenum" lists it') },
  run: async ({ pid }, { debugger: owner }) => stopResult(owner, await owner.attach(pid)),
  text: stopText,
});

export const go = defineCommand({
  summary: 'Let the program run to its next stop; Ctrl-C stops it',
  needs: 'debugger',
  parameters: { count: optional(asTimes, 'Go on this many times, and show only the last stop') },
  async run({ count = 1 }, { debugger: owner }) {
    const debuggee = owner.requireDebuggee();
    const { interruptions } = debuggee;
    let stop = await debuggee.resume();
    for (let left = count - 1; left > 0 && !debuggee.ending && debuggee.interruptions === interruptions; left--)
      stop = await debuggee.resume();
    return stopResult(owner, stop);
  },
  text: stopText,
});

export const detach = defineCommand({
  summary: 'Let the program run on without the debugger',
  needs: 'debugger',
  parameters: {},
  async run(_, { debugger: owner }) {
    const debuggee = owner.requireDebuggee();
    await debuggee.detach();
    return { pid: debuggee.pid };
  },
  text: ({ pid }) => [`Detached from process ${pid}, which runs on.`],
});

export const kill = defineCommand({
  summary: 'End the program at once',
  needs: 'debugger',
  parameters: {},
  async run(_, { debugger: owner }) {
    const debuggee = owner.requireDebuggee();
    await debuggee.kill();
    return { pid: debuggee.pid };
  },
  text: ({ pid }) => [`Process ${pid} was killed.`],
});
