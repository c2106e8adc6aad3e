// The JIT leaves no record of what it inlined or turned into a jump. The IL often tells: if a statement cannot itself have
// made the call or thrown the exception that came next, and just one of the methods that it calls can, that one ran.
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { CodeTier } from '../dac/access/code.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Instruction } from '../images/il/instructions.js';
import type { Metadata } from '../images/metadata/metadata.js';
import { rowOf, Table, tableOf, type Token } from '../images/metadata/tokens.js';
import { instructionsOf } from './il/instructions.js';
import { lineAt, pdbOf, type SourceLine } from './sources/source-lines.js';

export interface InlinedCall {
  readonly methodDesc: Address;
  /** Undefined if several of the method's statements could have been running. */
  readonly source?: SourceLine;
}

/** The last thing that a frame did: it called a method, or threw an exception of some type. */
export type LastAction = { readonly callee: Address } | { readonly thrown: string };

type Goal = (instruction: Instruction) => boolean;

interface Step {
  readonly method: Token;
  readonly ilOffset?: number;
}

const DEEPEST = 4;
const LARGEST_INLINED = 1024;
const VIRTUAL = 0x40;
const NEVER_INLINED = 0x8 | 0x40;
const OPTIMISED: readonly CodeTier[] = ['readyToRun', 'tier1', 'tier1Instrumented', 'tier1Osr', 'optimized'];

const CALLS = /^(call|callvirt|newobj)$/;
const CALLS_HELPER = /^(calli|castclass|unbox|box|newarr|newobj|stelem|throw)/;
/** The exceptions that the runtime raises without a `throw`, and the instructions that can raise each. */
const RAISED_BY = new Map([
  ['System.NullReferenceException', /^(callvirt|(ld|st)(fld|elem|ind|obj|len)|unbox|throw)/],
  ['System.IndexOutOfRangeException', /^((ld|st)elem|throw)/],
  ['System.DivideByZeroException', /^(div|rem|throw)/],
  ['System.OverflowException', /\.ovf|^(div|rem|newarr|throw)/],
  ['System.InvalidCastException', /^(castclass|unbox|throw)/],
  ['System.OutOfMemoryException', /^(new|box|throw)/],
]);

/**
 * The methods that were inlined into the frame at `place` and were running, innermost first. Only methods of the
 * frame's own module are found, and only as far as they are certain.
 */
export function inlinedAt(clr: ManagedProcess, place: Address, lastAction: LastAction): InlinedCall[] {
  const { code } = clr.access;
  const body = code.codeAt(place);
  const method = body && code.method(body.methodDesc);
  if (!body || !method || rowOf(method.token) === 0 || code.ilVersionAt(place).kind !== 'original') return [];
  const tier = code.versions(body.methodDesc).find((version) => version.code === body.start)?.tier;
  const graph = callGraphs(clr)(method.module);
  if (!graph || !(body.kind === 'readyToRun' || (tier && OPTIMISED.includes(tier)))) return [];

  const pdb = pdbOf(clr, method.module);
  const offset = pdb && code.ilOffset(place);
  const starts = offset === undefined ? [] : (pdb?.sequencePoints(method.token) ?? []).map(({ ilOffset }) => ilOffset);
  const from = starts.findLast((start) => start <= (offset ?? 0)) ?? 0;
  const to = starts.find((start) => start > from) ?? Infinity;
  const statement = graph.instructions(method.token).filter(({ offset: at }) => at >= from && at < to);

  if ('callee' in lastAction && isCalledElsewhere(clr, graph, method.token, statement, lastAction.callee)) return [];
  const goal = goalsOf(clr, graph, method.module, lastAction).find((each) => graph.leadsTo(statement, each).length > 0);
  const steps = goal ? graph.pathFrom(statement, goal) : [];
  return steps.reverse().flatMap(({ method: token, ilOffset }) => {
    const methodDesc = code.methodOfToken(method.module, token);
    const source = pdb && lineAt(pdb, token, ilOffset);
    return methodDesc === 0 ? [] : { methodDesc, source };
  });
}

/** After inlined code, the JIT may map a call to the statement before its own. */
function isCalledElsewhere(
  clr: ManagedProcess,
  graph: CallGraph,
  caller: Token,
  statement: readonly Instruction[],
  callee: Address,
): boolean {
  const method = clr.access.code.method(callee);
  const module = method && rowOf(method.token) !== 0 ? clr.types.module(method.module) : undefined;
  const name = method && module && clr.images.metadata(module)?.method(method.token).name;
  const callsIt: Goal = (instruction) => graph.callsUnseenCode(instruction) && graph.nameOf(instruction) === name;
  return graph.instructions(caller).some(callsIt) && graph.leadsTo(statement, callsIt).length === 0;
}

/**
 * Tests for the instruction that did the frame's last action, the most exact test first. A callee that no instruction
 * names was reached through a delegate, or through inlined library code.
 */
function goalsOf(clr: ManagedProcess, graph: CallGraph, module: Address, lastAction: LastAction): Goal[] {
  const mayBeAnything: Goal = (instruction) =>
    graph.callsUnseenCode(instruction) || CALLS_HELPER.test(instruction.opcode);
  if ('thrown' in lastAction) {
    const raises = RAISED_BY.get(lastAction.thrown);
    if (!raises) return [({ opcode }) => opcode.endsWith('throw')];
    return [(instruction) => raises.test(instruction.opcode) || graph.callsUnseenCode(instruction)];
  }
  const callee = clr.access.code.method(lastAction.callee);
  if (callee?.module !== module || rowOf(callee.token) === 0) return [mayBeAnything];
  const { name } = graph.metadata.method(callee.token);
  const callsIt: Goal = (instruction) =>
    graph.targetOf(instruction) === callee.token ||
    (graph.callsUnseenCode(instruction) && graph.nameOf(instruction) === name);
  return [callsIt, mayBeAnything];
}

class CallGraph {
  constructor(
    readonly metadata: Metadata,
    readonly instructions: (method: Token) => readonly Instruction[],
  ) {}

  /** Those of the instructions that are the goal, or that call a method which can reach the goal. */
  leadsTo(instructions: readonly Instruction[], goal: Goal, depth = 0): Instruction[] {
    return instructions.filter((instruction) => {
      if (goal(instruction)) return true;
      const callee = depth < DEEPEST ? this.inlinable(instruction) : undefined;
      return callee !== undefined && this.reaches(goal)(depth + 1)(callee);
    });
  }

  private readonly reaches = perOwner((goal: Goal) =>
    memoize((depth: number) =>
      memoize((method: Token): boolean => this.leadsTo(this.instructions(method), goal, depth).length > 0),
    ),
  );

  /**
   * The calls from the statement to the goal, outermost first. The path ends where more than one call could lead there.
   */
  pathFrom(statement: readonly Instruction[], goal: Goal): Step[] {
    const steps: Step[] = [];
    for (let ways = this.leadsTo(statement, goal); steps.length < DEEPEST && !ways.some(goal);) {
      const [method, ...others] = new Set(ways.map((way) => this.inlinable(way)));
      if (method === undefined || others.length > 0) break;
      ways = this.leadsTo(this.instructions(method), goal, steps.length + 1);
      steps.push({ method, ilOffset: ways.length === 1 ? ways[0].offset : undefined });
    }
    return steps;
  }

  targetOf({ opcode, operand }: Instruction): Token | undefined {
    if (operand?.kind !== 'token' || !CALLS.test(opcode)) return undefined;
    return tableOf(operand.token) === Table.MethodSpec ? this.metadata.methodSpec(operand.token).method : operand.token;
  }

  nameOf(call: Instruction): string {
    const target = this.targetOf(call) ?? 0;
    return (tableOf(target) === Table.MethodDef ? this.metadata.method(target) : this.metadata.memberRef(target)).name;
  }

  /**
   * Whether the instruction calls code that this module's IL does not show: another module's method, an override or a
   * delegate.
   */
  callsUnseenCode(instruction: Instruction): boolean {
    const target = this.targetOf(instruction);
    if (target === undefined) return false;
    if (tableOf(target) !== Table.MethodDef) return true;
    return instruction.opcode === 'callvirt' && (this.metadata.method(target).flags & VIRTUAL) !== 0;
  }

  private inlinable(instruction: Instruction): Token | undefined {
    const target = this.targetOf(instruction);
    if (target === undefined || this.callsUnseenCode(instruction)) return undefined;
    const isAllowed = (this.metadata.method(target).implFlags & NEVER_INLINED) === 0;
    return isAllowed && (this.instructions(target).at(-1)?.offset ?? 0) < LARGEST_INLINED ? target : undefined;
  }
}

const callGraphs = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): CallGraph | undefined => {
    const module = clr.types.module(address);
    const metadata = module && clr.images.metadata(module);
    const image = module && clr.images.image(module);
    if (!metadata || !image) return undefined;
    // A method whose IL has been replaced counts as empty, because the dump does not tell which version was inlined.
    const instructions = memoize((method: Token): Instruction[] =>
      clr.access.code.ilVersion(address, method).kind === 'original' ? [...instructionsOf(clr, module, method)] : [],
    );
    return new CallGraph(metadata, instructions);
  }),
);
