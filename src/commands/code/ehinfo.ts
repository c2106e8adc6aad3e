import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { MethodRecord, NativeClause } from '../../dac/access/code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { signatureName } from '../../heap/types/signature-name.js';
import { parseTypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf } from '../../images/metadata/tokens.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { requireMethod } from '../../session/locate.js';
import { methodDetails, methodWithAddressText, requireCode } from './method-details.js';
import { pointerDigits } from '../framework/text.js';

export default defineCommandWith('il', {
  summary: "Show the exception handlers of a method's native code",
  needs: 'runtime',
  parameters: { address: required(asAddress, "A MethodDesc, for the method's current code, or an address in code") },

  run({ address }, { clr }) {
    const { code } = clr.access;
    const body = requireCode(clr, address, ' "dumpil" shows the clauses of its IL.');
    const method = code.method(address) ?? requireMethod(clr, body.methodDesc);
    const clauses = code.clausesAt(body.start).map((clause) => {
      const { kind, tryStart, tryEnd, handlerStart, handlerEnd, isDuplicate } = clause;
      return {
        ...{ kind, tryStart, tryEnd, handlerStart, handlerEnd, isDuplicate },
        filterStart: kind === 'filter' ? clause.filterStart : undefined,
        type: kind === 'catch' ? (ifReadable(() => caughtType(clr, method, clause)) ?? null) : undefined,
      };
    });
    return { ...methodDetails(clr, method), start: asHex(body.start), clauses };
  },

  rows: ({ clauses }) => clauses,

  *text(result) {
    const place = (...offsets: number[]): string => {
      const addresses = offsets.map((offset) => withBacktick(Number(result.start.value) + offset));
      return `[${addresses.join(', ')}] [${offsets.map((offset) => hex(offset)).join(', ')}]`;
    };
    yield* methodWithAddressText(result);
    if (result.clauses.length === 0) yield* ['', 'The code has no exception handlers.'];
    for (const [index, clause] of result.clauses.entries()) {
      const kind = clause.kind === 'catch' ? `TYPED catch(${clause.type ?? ''})` : clause.kind.toUpperCase();
      yield '';
      yield `EHHandler ${index}: ${kind}${clause.isDuplicate ? ' (duplicate)' : ''}`;
      yield `Clause:  ${place(clause.tryStart, clause.tryEnd)}`;
      yield `Handler: ${place(clause.handlerStart, clause.handlerEnd)}`;
      if (clause.filterStart !== undefined) yield `Filter: ${place(clause.filterStart)}`;
    }
  },
});

function caughtType(
  clr: ManagedProcess,
  method: MethodRecord,
  { catchToken, catchType }: NativeClause,
): string | undefined {
  if (catchType !== 0) return clr.types.find(catchType)?.name;
  const module = clr.types.module(method.module);
  // The tokens of a dynamic method are not those of its module.
  const metadata = module && !method.isDynamic ? clr.images.metadata(module) : undefined;
  if (!metadata) return undefined;
  if (tableOf(catchToken) === Table.TypeDef) return metadata.typeDefName(catchToken);
  if (tableOf(catchToken) === Table.TypeRef) return metadata.typeRefName(catchToken);
  const typeParameters = metadata.genericParameters(metadata.declaringType(method.token));
  return signatureName(parseTypeSignature(metadata.typeSpec(catchToken)), metadata, typeParameters);
}

function withBacktick(address: Address): string {
  return hex(address, pointerDigits()).replace(/^.{8}(?=.)/, '$&`');
}
