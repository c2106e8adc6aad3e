import { CommandError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import type { StubEnd, StubHop, StubKind } from '../../dac/access/stubs.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, option, required } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, row } from '../framework/text.js';
import { requireObject, wrongAddress } from '../../session/locate.js';
import { methodNameOrNull, nativeName } from './code-names.js';

const WIDTHS = [-16, -22];

const KIND_NAMES: Readonly<Record<StubKind, string>> = {
  fixupPrecode: 'fixup precode',
  stubPrecode: 'stub precode',
  pinvokeImport: 'P/Invoke import',
  reversePInvoke: 'reverse P/Invoke entry',
  returnBuffer: 'return buffer precode',
  interpreter: 'interpreter precode',
  callCounting: 'call counting stub',
  jump: 'jump stub',
  lookup: 'lookup stub',
  dispatch: 'dispatch stub',
  resolve: 'resolve stub',
  vtable: 'vtable stub',
  unboxing: 'unboxing thunk',
  instantiating: 'instantiating thunk',
  shuffle: 'delegate shuffle thunk',
  importCell: 'import cell',
  delayLoad: 'delay-load thunk',
  dynamicHelper: 'dynamic helper',
};

/** Why the last line names no code. */
const ENDINGS: Readonly<Record<Exclude<StubEnd, 'code' | 'native'>, string>> = {
  noCode: 'has no code yet',
  unbound: 'is not bound yet: the runtime finds the target at the first call',
  needsReceiver: 'depends on the receiver: name the object or delegate with -this',
  returns: 'returns a value and calls nothing',
  unknown: 'leads to a stub that is not known',
  missing: 'leads to memory that the dump lacks',
  cycle: 'never arrives: the stubs form a cycle',
  tooLong: 'never arrives: the chain of stubs has no end',
};

const PARTIAL: readonly StubEnd[] = ['unknown', 'missing', 'cycle', 'tooLong'];

export default defineCommand({
  summary: 'Follow a function pointer through stubs to its method',
  details: ['If the current thread stands at the address, its registers give the receiver.'],
  needs: 'runtime',
  parameters: {
    this: option('OBJECT', asAddress, 'The receiver of a virtual call, or the delegate of a shuffle thunk', 'receiver'),
    address: required(asAddress, 'A stub, or a ReadyToRun import cell'),
  },

  run({ address, this: receiver }, { clr, session: { currentThread } }) {
    if (receiver !== undefined) requireObject(clr, receiver);
    const registers = currentThread?.instructionPointer === address ? currentThread.registers : undefined;
    const { hops, end, methodDesc, ...trace } = clr.access.stubs.trace(address, { receiver, registers });
    if (hops.length === 0 && end === 'native') throw wrongAddress(clr, address, 'a stub');
    if (hops.length === 0 && end === 'unknown') {
      throw new CommandError(
        `${prefixedHex(address)} is not a stub: it lies among stubs, but none in use starts there.`,
      );
    }
    if (end !== 'code' && end !== 'native' && PARTIAL.includes(end)) {
      clr.reporter.partial(`the call ${ENDINGS[end]}, at ${prefixedHex(trace.address)}.`);
    }
    return {
      address: asHex(address),
      hops: hops.map((hop) => hopData(clr, hop)),
      end,
      endAddress: asHex(trace.address),
      methodDesc: hexOrNull(methodDesc),
      method: methodNameOrNull(clr, methodDesc) ?? hops.findLast((hop) => hop.importName)?.importName ?? null,
      /** The method whose code it is; for a P/Invoke, its marshalling stub. */
      code: end === 'code' || end === 'native' ? codeName(clr, trace.address) : null,
    };
  },

  *text({ hops, end, endAddress, method, code }) {
    yield row(WIDTHS, 'Address', 'Kind', 'For');
    for (const hop of hops) yield row(WIDTHS, fullAddress(hop.address), KIND_NAMES[hop.kind], purposeOf(hop));
    if (end === 'code' || end === 'native') {
      yield row(WIDTHS, fullAddress(endAddress), end === 'code' ? 'managed code' : 'native code', code ?? '');
      yield `Target: ${method ?? code}`;
    } else {
      yield method === null ? `The call ${ENDINGS[end]}.` : `Target: ${method}, which ${ENDINGS[end]}.`;
    }
  },
});

interface HopData {
  readonly address: Hex;
  readonly kind: StubKind;
  readonly methodDesc: Hex | null;
  readonly method: string | null;
  readonly expectedType: string | undefined;
  readonly interfaceType: string | undefined;
  readonly slot: number | undefined;
  readonly nativeTarget: Hex | undefined;
  readonly nativeFunction: string | undefined;
  readonly isCollected: boolean | undefined;
}

function hopData(clr: ManagedProcess, hop: StubHop): HopData {
  const { kind, slot, nativeTarget, isCollected } = hop;
  return {
    address: asHex(hop.address),
    kind,
    methodDesc: hexOrNull(hop.methodDesc),
    method: methodNameOrNull(clr, hop.methodDesc) ?? hop.importName ?? null,
    expectedType: clr.types.find(hop.expectedType ?? 0)?.name,
    interfaceType: clr.types.find(hop.interfaceType ?? 0)?.name,
    slot,
    nativeTarget: nativeTarget ? asHex(nativeTarget) : undefined,
    nativeFunction: nativeTarget ? nativeName(clr, nativeTarget) : undefined,
    isCollected,
  };
}

function purposeOf({ method, expectedType, interfaceType, slot, nativeFunction, isCollected }: HopData): string {
  if (expectedType) return `receivers of type ${expectedType}`;
  if (slot !== undefined && method === null)
    return interfaceType ? `slot ${slot} of ${interfaceType}` : `virtual slot ${slot}`;
  if (isCollected) return 'a delegate that has been collected';
  return (method ?? '') + (nativeFunction ? `, bound to ${nativeFunction}` : '');
}

function codeName(clr: ManagedProcess, address: Address): string {
  return methodNameOrNull(clr, clr.access.code.codeAt(address)?.methodDesc) ?? nativeName(clr, address);
}
