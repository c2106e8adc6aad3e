// Why a Native AOT process was ending.
import { terminatedText } from '../../common/bytes.js';
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { RecordedEnding } from '../access/native-records.js';
import type { NativeThreads } from './program/native-threads.js';
import type { Program } from './program/program.js';
import type { AotStacks } from './stacks/stacks.js';
import type { AotThreads } from './threads.js';

/** MAX_CRASHINFOBUFFER_SIZE in nativeaot/Runtime/RuntimeInstance.cpp. */
const RECORD_SIZE = 8192;
/** CrashReason in nativeaot/System.Private.CoreLib/src/System/CrashInfo.cs. */
const UNHANDLED_EXCEPTION = '1';
const UNHANDLED = /^System\.(Runtime\.EH\.UnhandledException|RuntimeExceptionHelpers\.RuntimeFailFast\()/;
const FAIL_FAST = /^System\.RuntimeExceptionHelpers\.FailFast\(/;
/** A thread whose stack pointer is this near the end of its stack has run out of it. */
const GUARD_REACH = 1 << 14;

export interface CrashRecord {
  readonly isUnhandled: boolean;
  /** As the process knows it. */
  readonly osId: number;
  readonly runtimeVersion?: string;
  readonly message?: string;
  readonly exception: Address;
}

/** The JSON that the runtime writes before it aborts. Undefined if there is none. */
export function parseCrashRecord(bytes: Buffer): CrashRecord | undefined {
  const text = terminatedText(bytes);
  // A full buffer cuts the JSON short, and the members that are read here come before the long ones.
  const member = (name: string, within = text): string | undefined => {
    const literal = new RegExp(`"${name}":\\s*("(?:[^"\\\\]|\\\\.)*")`).exec(within)?.[1];
    try {
      return literal && (JSON.parse(literal) as string);
    } catch {
      return literal?.slice(1, -1);
    }
  };
  const [head] = text.split(/"exception":\s*\{/, 1);
  const [reason, osId] = [member('reason', head), Number(member('thread', head))];
  if (reason === undefined || !Number.isInteger(osId)) return undefined;
  return {
    isUnhandled: reason === UNHANDLED_EXCEPTION,
    osId,
    runtimeVersion: member('runtime_version', head),
    message: member('message', head),
    exception: Number(member('address', text.slice(head.length))) || 0,
  };
}

export function crashRecordOf(program: Program): CrashRecord | undefined {
  return ifReadable(() => parseCrashRecord(program.memory.bytes(program.global('g_CrashInfoBuffer'), RECORD_SIZE)));
}

/** A program that is out of memory or stack writes no record, and none does while an UnhandledException handler runs. */
export function endingOf(
  program: Program,
  native: NativeThreads,
  threads: AotThreads,
  stacks: AotStacks,
): RecordedEnding | undefined {
  const record = crashRecordOf(program);
  const recorded = record && native.list().find(({ osId, innerOsId = osId }) => innerOsId === record.osId);
  if (record && recorded) {
    const { isUnhandled, message, exception } = record;
    const { osId } = recorded;
    // An access far from null ends the process before there is an exception for it.
    const [thrower] = stacks.walk(osId).found.filter(({ stop }) => stop === 'faulted');
    const isBadAccess = thrower && threads.isMakingException(recorded.address);
    if (isBadAccess) return { kind: 'badAccess', osId, exception: 0, registers: thrower.registers.known() };
    return { kind: isUnhandled && exception ? 'unhandled' : 'failFast', osId, message, exception };
  }
  const crashed = program.target.dump.exception?.osThreadId;
  for (const { address, osId } of native.list()) {
    const { lastThrown: exception } = threads.exceptions(address);
    if (exception === 0 && osId !== crashed) continue;
    const names = stacks.methodNames(osId);
    if (exception && names.some((name) => UNHANDLED.test(name))) return { kind: 'unhandled', osId, exception };
    if (names.some((name) => FAIL_FAST.test(name))) return { kind: 'failFast', osId, exception: 0 };
    const innermost = osId === crashed ? stacks.walk(osId).found.at(0) : undefined;
    const sp = innermost?.unrecordedCallee?.sp ?? innermost?.registers.sp;
    if (sp !== undefined && sp < native.stackOf(address).start + GUARD_REACH)
      return { kind: 'stackOverflow', osId, exception: 0 };
  }
  return undefined;
}
