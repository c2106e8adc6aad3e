import { decodeX64 } from '../../code/disassembly/x64-decoder.js';
import { traceCalls } from '../../debugger/call-trace.js';
import { stepInstructions, type StepKind, stepLines } from '../../debugger/steps.js';
import { FRAME_INDENT } from '../frames/frame-rows.js';
import { type Command, defineCommand } from '../framework/command.js';
import { flag, optional } from '../framework/parameters.js';
import { counted, fullAddress, grouped, row } from '../framework/text.js';
import { asTimes } from './control.js';
import { stopResult, stopText } from './stop-result.js';

const LONGEST_INSTRUCTION = 15;
const ALL_CODE = flag('Do not pass through the framework and other code that is not your own');
const COUNT = optional(asTimes, 'Do so this many times, and show only the last stop');

function lineStep(kind: StepKind, summary: string, details: readonly string[]): Command {
  return defineCommand({
    summary,
    details,
    needs: 'debugger',
    parameters: { all: ALL_CODE, count: COUNT },
    run: async ({ all, count }, { debugger: owner }) =>
      stopResult(owner, await stepLines(owner.requireDebuggee(), kind, { count, justMyCode: !all })),
    text: stopText,
  });
}

function instructionStep(kind: 'over' | 'in', summary: string): Command {
  return defineCommand({
    summary,
    needs: 'debugger',
    parameters: { count: COUNT },
    async run({ count }, { debugger: owner }) {
      const debuggee = owner.requireDebuggee();
      const stop = await stepInstructions(debuggee, kind, count);
      const ip = stop.place?.ip;
      const code = ip && (await debuggee.host.call('readOriginalCode', [{ start: ip, end: ip + LONGEST_INSTRUCTION }]));
      const instruction = ip && code ? decodeX64(Buffer.from(code[0]), ip, 1).at(0)?.text : undefined;
      return { ...stopResult(owner, stop), instruction: instruction ?? null };
    },
    *text(result) {
      yield* stopText(result);
      if (result.frame && result.instruction)
        yield `${FRAME_INDENT}${fullAddress(result.frame.ip)} ${result.instruction}`;
    },
  });
}

export const next = lineStep('over', 'Run the current thread to the next line, over calls', [
  'After an await the step goes on in the same call, on whichever thread that resumes. Other threads run meanwhile.',
]);

export const step = lineStep('in', 'Run the current thread to the next line, into calls', [
  'It passes through the framework, auto-properties and what is marked DebuggerNonUserCode, DebuggerHidden or',
  'DebuggerStepThrough, and stops in your code when those call back.',
]);

export const out = lineStep('out', 'Run until the innermost method has returned to its caller', [
  'An async method returns to the method that awaits it.',
]);

export const nsingle = instructionStep('over', 'Run one machine instruction, over calls');

export const ssingle = instructionStep('in', 'Run one machine instruction, into calls');

export const wt = defineCommand({
  summary: 'Run until the innermost method returns, and show its calls with their instruction counts',
  details: ['Each instruction takes milliseconds. A breakpoint or Ctrl-C ends the trace early.'],
  needs: 'debugger',
  parameters: { all: ALL_CODE },

  async run({ all }, { debugger: owner }) {
    const { calls, stop } = await traceCalls(owner.requireDebuggee(), !all);
    return {
      calls: calls.map(({ instructions = null, ...call }) => ({ ...call, instructions })),
      instructions: calls.reduce((sum, { instructions = 0 }) => sum + instructions, 0),
      ...stopResult(owner, stop),
    };
  },

  *text(result) {
    for (const { depth, method, instructions } of result.calls)
      yield row([8], instructions === null ? '-' : grouped(instructions), `${'  '.repeat(depth)}${method}`);
    yield `${counted(result.instructions, 'instruction')} in ${counted(result.calls.length, 'call')}.`;
    yield* stopText(result);
  },

  rows: ({ calls }) => calls,
});
