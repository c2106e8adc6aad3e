import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { rowOf, Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { symbolsOf } from '../sources/method-symbols.js';
import { lineAt, type SourceLine } from '../sources/source-lines.js';
import { instructionsOf } from './instructions.js';

/** A call of a method that another assembly defines. */
export interface ExternalCall {
  readonly name: string;
  readonly offset: number;
  /** The last field that was loaded before the call. It is the instance, if the call has no arguments. */
  readonly lastField: string | undefined;
}

const callsByMethod = perOwner((clr: ManagedProcess) =>
  memoize((module: Address) => memoize((method: Token) => ifReadable(() => readCalls(clr, module, method)))),
);

/** Undefined where the dump lacks the method's IL. */
export function externalCallsIn(
  clr: ManagedProcess,
  module: Address,
  method: Token,
): readonly ExternalCall[] | undefined {
  return rowOf(method) === 0 ? [] : callsByMethod(clr)(module)(method);
}

function readCalls(clr: ManagedProcess, moduleAddress: Address, method: Token): ExternalCall[] | undefined {
  const module = clr.types.module(moduleAddress);
  const metadata = module && clr.images.metadata(module);
  if (!metadata) return undefined;
  const calls: ExternalCall[] = [];
  let lastField: string | undefined;
  for (const { opcode, operand, offset } of instructionsOf(clr, module, method)) {
    if (operand?.kind !== 'token') continue;
    if (opcode === 'ldfld' || opcode === 'ldsfld') lastField = fieldName(metadata, operand.token);
    if (opcode.startsWith('call') && tableOf(operand.token) === Table.MemberRef)
      calls.push({ name: metadata.memberRef(operand.token).name, offset, lastField });
  }
  return calls;
}

/** Generic code refers even to its own fields by a MemberRef token. */
export function fieldName(metadata: Metadata, token: Token): string {
  return tableOf(token) === Table.MemberRef ? metadata.memberRef(token).name : metadata.field(token).name;
}

export function lineOfCall(clr: ManagedProcess, methodDesc: Address, { offset }: ExternalCall): SourceLine | undefined {
  const method = clr.access.code.method(methodDesc);
  if (!method) return undefined;
  const { module, token } = method;
  const symbols = symbolsOf(clr, { module, token, methodDesc }, clr.access.code.ilVersion(module, token));
  return symbols && lineAt(symbols.pdb, token, symbols.pdbOffset(offset));
}
