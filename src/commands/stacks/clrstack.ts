import { hex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { type Cycle, findCycles } from '../../execution/frame-cycles.js';
import { methodLabel, reportedStackOf } from '../../execution/frames.js';
import { sourceLineOf } from '../../execution/source-lines.js';
import { type ManagedThread, managedThreads } from '../../execution/threads.js';
import { variablesOf } from '../../execution/variables.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, type InputOf, option } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { sourceText } from '../threads/exception-details.js';
import { type ThreadReference, threadReference } from '../threads/thread-reference.js';
import { currentManagedThread, threadHeading } from './current-thread.js';
import { foldedLines } from './folding.js';
import { type VariableRow, variableRow, variableText } from './variable-rows.js';

const REGISTERS_PER_LINE = 3;
/** The stack, frame and instruction pointers. */
const LEADING_REGISTERS = ['rsp', 'rbp', 'rip', 'sp', 'fp', 'pc'];

const parameters = {
  all: flag('Every managed thread'),
  a: flag('Show parameters and locals'),
  p: flag('Show parameters'),
  l: flag('Show locals'),
  n: flag('Leave out file and line'),
  r: flag("Show each frame's registers, as far as they are known"),
  c: option('N', asCount, 'At most this many frames of each thread'),
  nofold: flag('Print every round of a recursion'),
};
type Input = InputOf<typeof parameters>;

/** The functions are not called for a frame that the text folds. */
interface FrameRow {
  readonly sp: Hex;
  readonly ip: Hex;
  readonly runtimeFrame: string | null;
  readonly methodDesc: Hex | null;
  readonly method: string | null;
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly parameters: (() => VariableRow[]) | undefined;
  readonly locals: (() => VariableRow[]) | undefined;
  readonly registers: (() => Record<string, Hex>) | undefined;
}

interface ThreadStack extends ThreadReference {
  readonly problem: string | null;
  readonly cycles: readonly Cycle[];
  readonly frames: Iterable<FrameRow>;
}

export default defineCommand({
  summary: "Show the current thread's managed call stack",
  details: [
    'File, line and the names of locals need a portable PDB: embedded, beside the assembly, or under --binaries.',
    'Text folds the rounds of a recursion. The other formats list every frame.',
  ],
  needs: 'runtime',
  parameters,

  run(input, { session, clr }) {
    const threads = input.all
      ? managedThreads(clr).filter(({ record }) => record.osId !== 0)
      : [currentManagedThread(session, clr)];
    return { threads: threads.map((thread) => threadStack(thread, input)) };
  },

  *text({ threads }, { nofold }) {
    for (const thread of threads) {
      yield threadHeading(thread);
      yield '        Child SP               IP Call Site';
      yield* foldedLines(thread.frames, nofold ? [] : thread.cycles, ' '.repeat(34), frameText);
      if (thread.problem !== null) yield `<incomplete: ${thread.problem}>`;
    }
  },

  *rows({ threads }) {
    for (const { osId, frames } of threads) for (const frame of frames) yield { osId, ...frame };
  },
});

function threadStack(thread: ManagedThread, input: Input): ThreadStack {
  const { frames: all, problem } = reportedStackOf(thread.clr, thread.record.osId);
  const frames = input.c ? all.slice(0, input.c) : all;
  return {
    ...threadReference(thread),
    problem: problem ?? null,
    cycles: findCycles(frames.map(({ ip }) => ip)),
    frames: (function* () {
      for (const [index, frame] of frames.entries()) yield frameRow(thread, frame, index, input);
    })(),
  };
}

function frameRow({ clr, record: { osId } }: ManagedThread, frame: FrameRecord, index: number, input: Input): FrameRow {
  const { sp, ip, methodDesc, runtimeFrame, isActive } = frame;
  const source = runtimeFrame || input.n ? undefined : sourceLineOf(clr, ip, isActive);
  const variables = lazy(() => {
    const found = variablesOf(clr, osId, index);
    if (!found.isComplete) {
      clr.reporter.partial(
        'some variables are not listed, because the dump lacks their assembly. Name its folder with --binaries.',
      );
    }
    return found.variables;
  });
  const rowsOf = (areLocals: boolean) => () =>
    variables()
      .filter(({ role }) => (role === 'local') === areLocals)
      .map((variable) => variableRow(clr, variable));
  const registers = (): Record<string, Hex> =>
    Object.fromEntries(
      Object.entries(clr.access.stacks.registers(osId, index)).map(([name, value]) => [name, asHex(value)]),
    );
  return {
    sp: asHex(sp),
    ip: asHex(ip),
    runtimeFrame: runtimeFrame ?? null,
    methodDesc: hexOrNull(methodDesc),
    method: methodDesc === 0 && runtimeFrame ? null : methodLabel(clr, methodDesc),
    file: source?.file,
    line: source?.line,
    parameters: input.a || input.p ? rowsOf(false) : undefined,
    locals: input.a || input.l ? rowsOf(true) : undefined,
    registers: input.r ? registers : undefined,
  };
}

function* frameText(frame: FrameRow): Generator<string> {
  const { runtimeFrame, method } = frame;
  const [sp, ip] = [fullAddress(frame.sp), fullAddress(frame.ip)];
  yield runtimeFrame
    ? `${sp.toUpperCase()} ${ip} [${runtimeFrame}: ${sp}] ${method ?? ''}`
    : `${sp.toUpperCase()} ${ip.toUpperCase()} ${method ?? ''}${sourceText(frame)}`;
  for (const [title, variables = []] of [
    ['PARAMETERS', frame.parameters?.()],
    ['LOCALS', frame.locals?.()],
  ] as const) {
    if (variables.length > 0) yield `    ${title}:`;
    for (const variable of variables) yield `        ${variableText(variable)}`;
  }
  if (!runtimeFrame && (frame.parameters ?? frame.locals)) yield '';
  if (frame.registers) yield* registerLines(frame.registers());
}

function* registerLines(registers: Record<string, Hex>): Generator<string> {
  const names = [...new Set([...LEADING_REGISTERS.filter((name) => name in registers), ...Object.keys(registers)])];
  const cells = names.map((name) => `${name.padStart(3)}=${hex(registers[name].value, 16)}`);
  for (let first = 0; first < cells.length; first += REGISTERS_PER_LINE) {
    yield `    ${cells.slice(first, first + REGISTERS_PER_LINE).join(' ')}`;
  }
}
