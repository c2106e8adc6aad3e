import { CommandError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { CodeRecord, CodeTier, MethodRecord } from '../../dac/access/code.js';
import { ilAddressOf, methodNameOf } from '../../code/methods.js';
import { shownToken } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { wrongAddress } from '../../session/locate.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled, pointerDigits, type Text } from '../framework/text.js';

const METHOD_LABEL_WIDTH = 22;

const TIER_LABELS: Readonly<Record<CodeTier, string>> = {
  readyToRun: 'ReadyToRun',
  tier0: 'QuickJitted',
  tier0Instrumented: 'QuickJitted + Instrumented',
  tier1: 'OptimizedTier1',
  tier1Instrumented: 'OptimizedTier1 + Instrumented',
  tier1Osr: 'OptimizedTier1OSR',
  optimized: 'Optimized',
  minOpts: 'MinOptJitted',
  unknown: 'Unknown Tier',
};

export interface MethodDetails {
  readonly methodDesc: Hex;
  readonly method: string;
  readonly methodTable: Hex;
  readonly canonical: Hex;
  readonly token: Hex;
  readonly module: Hex;
  /** What a call would now run. */
  readonly code: Hex | null;
  /** Absent for a dynamic method, and where the dump does not tell. */
  readonly il?: Hex | null;
  /** The oldest first. */
  readonly versions: readonly { readonly code: Hex; readonly tier: CodeTier; readonly node: Hex | null }[];
}

/** The IL is that of the code at `place`, or without one what a call would now run. */
/** The current code of a MethodDesc, or the code that holds an address. `advice` is for a method without code. */
export function requireCode(clr: ManagedProcess, address: Address, advice = ''): CodeRecord {
  const method = clr.access.code.method(address);
  const body = clr.access.code.codeAt(method?.nativeCode ?? address);
  if (body) return body;
  throw method
    ? new CommandError(`${methodNameOf(clr, address)} has no managed code yet.${advice}`)
    : wrongAddress(clr, address, 'a MethodDesc or managed code');
}

export function methodDetails(clr: ManagedProcess, method: MethodRecord, place?: Address): MethodDetails {
  const { methodDesc, methodTable, token, module, nativeCode } = method;
  const { code: access } = clr.access;
  const il = ilAddressOf(clr, method, place ? access.ilVersionAt(place) : access.ilVersion(module, token));
  const versions = access.versions(methodDesc).filter(({ code }) => code !== 0);
  return {
    methodDesc: asHex(methodDesc),
    method: methodNameOf(clr, methodDesc),
    methodTable: asHex(methodTable),
    canonical: asHex(clr.access.types.type(methodTable)?.canonical ?? methodTable),
    token: asHex(shownToken(clr, token)),
    module: asHex(module),
    code: hexOrNull(nativeCode),
    il: il === undefined ? undefined : hexOrNull(il),
    versions: versions.map(({ code, tier, node }) => ({ code: asHex(code), tier, node: hexOrNull(node) })),
  };
}

export function* methodDetailsText(details: MethodDetails): Text {
  const line = (label: string, value: string): string => labelled(label, value, METHOD_LABEL_WIDTH);
  yield line('Method Name', details.method);
  yield line('Class', fullAddress(details.canonical));
  yield line('MethodTable', fullAddress(details.methodTable));
  yield line('mdToken', fullAddress(details.token));
  yield line('Module', fullAddress(details.module));
  yield line('IsJitted', details.code ? 'yes' : 'no');
  yield line('Current CodeAddr', details.code ? fullAddress(details.code) : 'f'.repeat(pointerDigits()));
  yield 'Version History:';
  if (details.il !== undefined) yield line('  IL Addr', fullAddress(details.il));
  for (const { code, tier, node } of details.versions.toReversed()) {
    yield `     CodeAddr:           ${fullAddress(code)}  (${TIER_LABELS[tier]})`;
    yield `     NativeCodeVersion:  ${fullAddress(node)}`;
  }
}

/** As ip2md and ehinfo begin. */
export function* methodWithAddressText(details: MethodDetails): Text {
  yield labelled('MethodDesc', fullAddress(details.methodDesc), 14);
  yield* methodDetailsText(details);
}
