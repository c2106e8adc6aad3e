import { DataError } from '../../../common/errors.js';
import type { Extent } from '../../../common/extents.js';
import type { Address } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import { processorOf } from '../../../images/unwind/processors.js';
import { directCallee } from '../../../images/unwind/x64-calls.js';
import type { Registers } from '../../../minidump/dump.js';
import type { Findings } from '../../access/roots.js';
import type { StackAccess, StackTrace, VariableRecord } from '../../access/stacks.js';
import { isActiveStop } from '../../shared/frame-stop.js';
import { gather } from '../../shared/root-records.js';
import type { AotCode } from '../code.js';
import type { NativeThreads } from '../program/native-threads.js';
import type { Program } from '../program/program.js';
import { type AotFrame, StackWalk } from './walk.js';

const LONGEST_CALL_SETUP = 32;

export class AotStacks implements StackAccess {
  constructor(
    private readonly program: Program,
    private readonly threads: NativeThreads,
    private readonly code: AotCode,
  ) {}

  readonly walk = memoize((osId: number): Findings<AotFrame> => {
    const { dump, memory } = this.program.target;
    const [record, thread] = [this.threads.withOsId(osId), dump.threads.find((each) => each.osId === osId)];
    if (!record || !thread) return { found: [] };
    const machine = { processor: processorOf(dump), memory, thread };
    return gather(() => new StackWalk(this.program, this.code, machine, record.address).frames());
  });

  trace(osId: number): StackTrace {
    const { found, problem } = this.walk(osId);
    const frames = found.map(({ registers: { sp, ip }, block: { methodDesc }, stop }) => ({
      sp,
      ip,
      methodDesc,
      isActive: isActiveStop(stop),
    }));
    return problem === undefined ? { frames } : { frames, problem };
  }

  /** The names of a thread's methods, innermost first. */
  methodNames(osId: number): string[] {
    return this.walk(osId).found.map(({ block }) => this.code.methodName(block.methodDesc) ?? '');
  }

  /** Whether the thread is in a call from managed code to this native function. */
  isCalling(osId: number, callee: Address): boolean {
    const { memory } = this.program;
    const { registers, stop } = this.walk(osId).found.at(0) ?? {};
    if (!registers || stop !== 'call') return false;
    // The frame's address is that of the transition, which comes just before the call.
    const places = Array.from({ length: LONGEST_CALL_SETUP }, (_, offset) => registers.ip + offset);
    return places.map((place) => directCallee(memory, place)).includes(callee);
  }

  registers(osId: number, frame: number): Registers {
    const { found } = this.walk(osId);
    const registers = frame === found.length ? found.at(-1)?.caller : found.at(frame)?.registers;
    if (!registers) throw new DataError(`the stack has no frame ${frame}`);
    return registers.known();
  }

  variables(): VariableRecord[] {
    return [];
  }

  bounds(osId: number): Extent | undefined {
    const address: Address | undefined = this.threads.withOsId(osId)?.address;
    return address === undefined ? undefined : this.threads.stackOf(address);
  }
}
