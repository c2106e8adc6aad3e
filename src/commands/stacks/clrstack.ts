import { hex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { type Cycle, findCycles } from '../../threads/stacks/frame-cycles.js';
import { reportedStackOf } from '../../threads/stacks/frames.js';
import { methodLabel } from '../../code/methods.js';
import {
  type Gap,
  type MixedFrame,
  type NativeCall,
  type TracedFrame,
  tracedFrame,
  withNativeFrames,
} from '../../threads/stacks/native-frames.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import { isUserMethod } from '../../code/user-code.js';
import { variablesOf } from '../../threads/variables/variables.js';
import type { Registers } from '../../minidump/dump.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, type InputOf, option } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, POINTER, pointerDigits, row } from '../framework/text.js';
import { sourceText } from '../threads/exception-details.js';
import { type ThreadReference, threadReference } from '../shared/thread-reference.js';
import { currentManagedThread, threadHeading } from './current-thread.js';
import { foldedLines } from './folding.js';
import { externalText, firstFrames, foldExternal, JUST_MY_CODE } from '../shared/just-my-code.js';
import { type VariableRow, variableRow, variableText } from './variable-rows.js';

/** The width of the two addresses that start a frame's line. */
const indent = (): string => ' '.repeat(2 * pointerDigits() + 2);
const REGISTERS_PER_LINE = 3;
/** The stack, frame and instruction pointers. */
const LEADING_REGISTERS = ['rsp', 'rbp', 'rip', 'esp', 'ebp', 'eip', 'sp', 'fp', 'pc'];

const parameters = {
  all: flag('Every managed thread'),
  a: flag('Show parameters and locals'),
  p: flag('Show parameters'),
  l: flag('Show locals'),
  f: flag('Also show native frames'),
  n: flag('Leave out file and line'),
  r: flag("Show each frame's registers, as far as they are known"),
  c: option('N', asCount, 'At most this many frames of each thread'),
  jmc: JUST_MY_CODE,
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
  /** Only with Just My Code. */
  readonly isUserCode?: boolean;
  readonly file?: string;
  readonly line?: number;
  readonly native?: NativePlace;
  /** Set on a row that stands for frames that could not be found. */
  readonly problem?: string;
  readonly parameters?: () => VariableRow[];
  readonly locals?: () => VariableRow[];
  readonly registers?: () => Record<string, Hex>;
}

interface NativePlace {
  readonly module: string | null;
  readonly offset: Hex | null;
  readonly symbol: string | null;
  readonly symbolOffset: Hex | null;
}

const NO_METHOD = { runtimeFrame: null, methodDesc: null, method: null };

interface ThreadStack extends ThreadReference {
  readonly problem: string | null;
  readonly cycles: readonly Cycle[];
  readonly frames: Iterable<FrameRow>;
}

export default defineCommand({
  summary: "Show the current thread's managed call stack",
  details: [
    'File, line and the names of locals need a portable PDB: embedded, beside the assembly, or under --binaries.',
    'Text folds the rounds of a recursion, and with -jmc what is not your code. The other formats list every frame.',
  ],
  needs: 'runtime',
  parameters,

  run(input, { session, clr }) {
    const threads = input.all
      ? managedThreads(clr).filter(({ record }) => record.osId !== 0)
      : [currentManagedThread(session, clr)];
    const jmc = input.jmc || session.justMyCode;
    return { justMyCode: jmc || undefined, threads: threads.map((thread) => threadStack(thread, { ...input, jmc })) };
  },

  *text({ justMyCode, threads }, { nofold }) {
    for (const thread of threads) {
      yield threadHeading(thread);
      yield row([POINTER, POINTER], 'Child SP', 'IP', 'Call Site');
      if (justMyCode) yield* ownFramesText(thread.frames, nofold);
      else yield* foldedLines(thread.frames, nofold ? [] : thread.cycles, indent(), frameText);
      if (thread.problem !== null) yield `<incomplete: ${thread.problem}>`;
    }
  },

  *rows({ threads }) {
    for (const { osId, frames } of threads) for (const frame of frames) yield { osId, ...frame };
  },
});

function threadStack(thread: ManagedThread, input: Input): ThreadStack {
  const { clr, record } = thread;
  const trace = reportedStackOf(clr, record.osId);
  const all = input.f ? [...withNativeFrames(thread, trace)] : trace.frames.map(tracedFrame);
  const frames = firstFrames<MixedFrame>(clr, all, input.c, input.jmc);
  for (const frame of frames) {
    if (frame.kind === 'gap') clr.reporter.partial(`some native frames are missing: ${frame.problem}.`);
  }
  return {
    ...threadReference(thread),
    problem: trace.problem ?? null,
    cycles: findCycles(frames.map(({ ip }) => ip)),
    frames: (function* () {
      for (const frame of frames)
        yield frame.kind === 'traced' ? frameRow(thread, frame, input) : nativeRow(frame, input);
    })(),
  };
}

function nativeRow(frame: NativeCall | Gap, input: Input): FrameRow {
  const place = { sp: asHex(frame.sp), ip: asHex(frame.ip), ...NO_METHOD };
  if (frame.kind === 'gap') return { ...place, problem: frame.problem };
  const { ip, module } = frame;
  const exported = frame.exported();
  return {
    ...place,
    isUserCode: input.jmc ? false : undefined,
    native: {
      module: module ? fileName(module.path) : null,
      offset: module ? asHex(ip - module.base) : null,
      symbol: exported?.name ?? null,
      symbolOffset: exported ? asHex(ip - exported.start) : null,
    },
    registers: input.r ? () => inHex(frame.registers()) : undefined,
  };
}

function inHex(registers: Registers): Record<string, Hex> {
  return Object.fromEntries(Object.entries(registers).map(([name, value]) => [name, asHex(value)]));
}

function frameRow({ clr, record: { osId } }: ManagedThread, frame: TracedFrame, input: Input): FrameRow {
  const { sp, ip, methodDesc, runtimeFrame, isActive, index } = frame;
  const source = runtimeFrame || input.n ? undefined : sourceLineOf(clr, ip, isActive);
  const variables = lazy(() => {
    const found = variablesOf(clr, osId, index);
    if (found.problem) clr.reporter.partial(found.problem);
    return found.variables;
  });
  const rowsOf = (areLocals: boolean) => () =>
    variables()
      .filter(({ role }) => (role === 'local') === areLocals)
      .map((variable) => variableRow(clr, variable));
  return {
    sp: asHex(sp),
    ip: asHex(ip),
    runtimeFrame: runtimeFrame ?? null,
    methodDesc: hexOrNull(methodDesc),
    method: methodDesc === 0 && runtimeFrame ? null : methodLabel(clr, methodDesc),
    isUserCode: input.jmc ? isUserMethod(clr, methodDesc) : undefined,
    file: source?.file,
    line: source?.line,
    parameters: input.a || input.p ? rowsOf(false) : undefined,
    locals: input.a || input.l ? rowsOf(true) : undefined,
    registers: input.r ? () => inHex(clr.access.stacks.registers(osId, index)) : undefined,
  };
}

function ownFramesText(frames: Iterable<FrameRow>, nofold: boolean): Iterable<string> {
  const items = foldExternal(frames, ({ isUserCode }) => isUserCode !== false);
  const cycles = nofold ? [] : findCycles(items.map((item) => (Array.isArray(item) ? -item.length : item.ip.value)));
  return foldedLines(items, cycles, indent(), (item) =>
    Array.isArray(item) ? [indent() + externalText(item)] : frameText(item),
  );
}

function* frameText(frame: FrameRow): Generator<string> {
  const { runtimeFrame, native, problem } = frame;
  if (problem !== undefined) {
    yield `${indent()}<frames missing: ${problem}>`;
    return;
  }
  const method = native ? nativeText(native) : frame.method;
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

function nativeText({ module, offset, symbol, symbolOffset }: NativePlace): string {
  const name = [module, symbol].filter((part) => part !== null).join('!');
  const distance = symbolOffset ?? offset;
  return distance ? `${name} + 0x${hex(distance.value)}` : '<unknown code>';
}

function* registerLines(registers: Record<string, Hex>): Generator<string> {
  const names = [...new Set([...LEADING_REGISTERS.filter((name) => name in registers), ...Object.keys(registers)])];
  const cells = names.map((name) => `${name.padStart(3)}=${hex(registers[name].value, pointerDigits())}`);
  for (let first = 0; first < cells.length; first += REGISTERS_PER_LINE) {
    yield `    ${cells.slice(first, first + REGISTERS_PER_LINE).join(' ')}`;
  }
}
