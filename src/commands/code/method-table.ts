import { type Address, hex } from '../../common/hex.js';
import { methodNameOf } from '../../code/methods.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, heading, pointerDigits, row, type Text } from '../framework/text.js';

const CODE_LABELS = { aot: 'AOT', jit: 'JIT', readyToRun: 'PreJIT', runtime: 'FCALL', none: 'NONE', unknown: '?' };
const WIDTHS = [16, 16, 6, -16];

export interface MethodRow {
  readonly slot: number;
  readonly entryPoint: Hex | null;
  readonly methodDesc: Hex | null;
  readonly codeKind: keyof typeof CODE_LABELS;
  readonly method: string;
}

export function methodRows(clr: ManagedProcess, methodTable: Address): MethodRow[] {
  return clr.access.code.slots(methodTable).map(({ slot, entryPoint, methodDesc }) => ({
    slot,
    entryPoint: hexOrNull(entryPoint),
    methodDesc: hexOrNull(methodDesc),
    codeKind: codeKindOf(clr, methodDesc),
    method: methodNameOf(clr, methodDesc),
  }));
}

function codeKindOf(clr: ManagedProcess, methodDesc: Address): MethodRow['codeKind'] {
  const { code } = clr.access;
  const address = code.method(methodDesc)?.nativeCode;
  if (address === undefined) return 'unknown';
  if (address === 0) return 'none';
  if (clr.access.compiledProgram) return 'aot';
  const { base, size } = clr.target.runtimeModule;
  if (address >= base && address < base + size) return 'runtime';
  // The version tells without the image's tables, which a heap dump may lack.
  return code.versions(methodDesc).find((each) => each.code === address)?.tier === 'readyToRun' ? 'readyToRun' : 'jit';
}

export function* methodTableText(methods: readonly MethodRow[]): Text {
  yield heading('MethodDesc Table');
  yield row(WIDTHS, 'Entry', 'MethodDesc', 'JIT', 'Slot', 'Name');
  for (const { entryPoint, methodDesc, codeKind, slot, method } of methods) {
    yield row(
      WIDTHS,
      fullAddress(entryPoint),
      fullAddress(methodDesc),
      CODE_LABELS[codeKind],
      hex(slot, pointerDigits()),
      method,
    );
  }
}
