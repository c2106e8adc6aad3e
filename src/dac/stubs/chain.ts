import { CommandError, DataError, MissingMemoryError, UsageError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import type { StubCall, StubEnd, StubHop, StubStep, StubTask, StubTrace } from '../access/stubs.js';
import type { Move } from './move.js';
import { nextAt, stubAt } from './stub-at.js';
import type { StubRuntime } from './stub-runtime.js';

/** Real chains have at most six or seven stubs. */
const LONGEST_CHAIN = 64;

export function trace(runtime: StubRuntime, start: Address, given: StubCall): StubTrace {
  const hops: StubHop[] = [];
  let address = start;
  let call = withReceiver(runtime, given);
  const finish = (end: StubEnd): StubTrace => {
    const named = hops.findLast(({ methodDesc }) => methodDesc)?.methodDesc ?? 0;
    return { hops, end, address, methodDesc: methodFor(runtime, end, address, named) };
  };
  // A stub that replaces the receiver lets a call pass another one twice.
  const passed = new Set<string>();
  while (hops.length < LONGEST_CHAIN) {
    const state = `${address} ${call.receiver}`;
    if (passed.has(state)) return finish('cycle');
    passed.add(state);
    const move = (hops.length > 0 ? nextAt : stubAt)(runtime, address, call);
    if (typeof move === 'string') return finish(move);
    hops.push(move.hop);
    if (typeof move.to === 'string') return finish(move.to);
    address = move.to;
    call = after(move, call);
  }
  return finish('tooLong');
}

/** The eight words of the buffer. `marked` is an address passed earlier, moved up at each power of two to find cycles. */
const Word = { signature: 0, count: 1, marked: 2, methodDesc: 3, isReplaced: 4, receiver: 5, length: 8 };
const SIGNATURE = 0x73747562;

export function step(
  runtime: StubRuntime,
  task: StubTask | undefined,
  address: Address,
  buffer?: Uint8Array,
): StubStep {
  const state = stateIn(buffer);
  const isReplaced = state[Word.isReplaced] !== 0;
  const call = isReplaced ? { receiver: state[Word.receiver] || undefined } : withReceiver(runtime, task ?? {});
  const move = (buffer ? nextAt : stubAt)(runtime, address, call);
  if (typeof move === 'string') throw failure(move, address);
  const { hop, to } = move;
  if (to === 'missing' || to === 'needsReceiver') throw failure(to, address);
  if (hop.kind === 'dispatch' && call.receiver === undefined) throw failure('needsReceiver', address);

  const count = ++state[Word.count];
  if ((count & (count - 1)) === 0 || move.receiver !== undefined) state[Word.marked] = address;
  if (to === state[Word.marked] && move.receiver === undefined) throw failure('cycle', to);
  if (count > LONGEST_CHAIN) throw failure('tooLong', address);
  if (hop.methodDesc) state[Word.methodDesc] = hop.methodDesc;
  if (move.receiver !== undefined) state.set([1, move.receiver], Word.isReplaced);

  const next = typeof to === 'string' ? address : to;
  const result = { address: next, buffer: new Uint8Array(state.buffer), kind: hop.kind };
  const end = typeof to === 'string' ? to : nextAt(runtime, to, {});
  if (typeof end !== 'string' || end === 'missing' || end === 'unknown') return { ...result, flag: 'intermediate' };
  const methodDesc = methodFor(runtime, end, next, state[Word.methodDesc]) || undefined;
  return { ...result, flag: 'exit', end, methodDesc };
}

function stateIn(buffer: Uint8Array | undefined): Float64Array<ArrayBuffer> {
  const state = new Float64Array(Word.length);
  if (buffer === undefined) state[Word.signature] = SIGNATURE;
  else if (buffer.length === state.byteLength) new Uint8Array(state.buffer).set(buffer);
  if (state[Word.signature] !== SIGNATURE) {
    throw new UsageError('pass no buffer to the first step, and to each later one the buffer of the step before.');
  }
  return state;
}

function failure(end: StubEnd, address: Address): Error {
  const at = prefixedHex(address);
  switch (end) {
    case 'missing':
      return new MissingMemoryError(address);
    case 'cycle':
      return new DataError(`the stubs form a cycle through ${at}`);
    case 'tooLong':
      return new DataError(`the chain of stubs has no end: it passed ${LONGEST_CHAIN} before ${at}`);
    case 'needsReceiver':
      return new CommandError(`the stub at ${at} depends on the receiver: give followStub2 the task that calls it.`);
    default:
      return new CommandError(`no stub starts at ${at}.`);
  }
}

function withReceiver({ processor }: StubRuntime, { registers, receiver }: StubCall): StubCall {
  const register = registers?.[processor.receiverRegister];
  return { registers, receiver: receiver ?? (register === undefined ? undefined : Number(register)) };
}

/** Once a stub has moved the arguments, the registers no longer tell where they are. */
function after({ receiver }: Move, call: StubCall): StubCall {
  return receiver === undefined ? call : { receiver: receiver || undefined };
}

/** Generated code, such as a P/Invoke's marshalling, stands for the method that the last stub named. */
function methodFor({ facets: { code } }: StubRuntime, end: StubEnd, address: Address, named: Address): Address {
  if (end === 'cycle' || end === 'tooLong') return 0;
  const reached = end === 'code' ? code.codeAt(address)?.methodDesc : undefined;
  return reached && !(named && code.method(reached)?.isDynamic) ? reached : named;
}
