import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { MethodIl } from '../../code/il/il.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { decodeInstructions } from '../../images/il/instructions.js';
import { listingLines, operandText } from '../../images/il/listing.js';
import type { ExceptionClause } from '../../images/il/method-body.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, type Text } from '../framework/text.js';

interface InstructionData {
  readonly offset: number;
  readonly opcode: string;
  readonly operand: string | null;
  readonly token: Hex | null;
}

type ClauseData = Exclude<ExceptionClause, { kind: 'catch' }> | (Ranges & { kind: 'catch'; catchType: string });
type Ranges = Pick<ExceptionClause, 'tryOffset' | 'tryLength' | 'handlerOffset' | 'handlerLength'>;

export interface IlData {
  readonly method: string | null;
  readonly methodDesc: Hex | null;
  /** Null for a dynamic method. */
  readonly il: Hex | null;
  readonly codeSize: number;
  readonly maxStack: number | null;
  readonly initLocals: boolean;
  readonly locals: readonly string[];
  readonly clauses: readonly ClauseData[];
  readonly instructions: readonly InstructionData[];
}

export function ilData(
  clr: ManagedProcess,
  il: MethodIl,
  method: string | null = null,
  methodDesc: Address = 0,
): IlData {
  const instructions: InstructionData[] = [];
  try {
    for (const { offset, opcode, operand } of decodeInstructions(il.code)) {
      const token = operand?.kind === 'token' ? asHex(operand.token) : null;
      instructions.push({ offset, opcode, operand: operand ? operandText(operand, il.nameToken) : null, token });
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial(`${error.message}.`);
  }
  return {
    method,
    methodDesc: hexOrNull(methodDesc),
    il: hexOrNull(il.address),
    codeSize: il.code.length,
    maxStack: il.maxStack ?? null,
    initLocals: il.initLocals,
    locals: il.locals,
    clauses: il.clauses.map((it) => (it.kind === 'catch' ? { ...it, catchType: il.nameToken(it.catchType) } : it)),
    instructions,
  };
}

export function* ilText({ method, il, maxStack, initLocals, locals, clauses, instructions }: IlData): Text {
  yield il ? `ilAddr is ${fullAddress(il)}` : 'This is dynamic IL.';
  if (method !== null) yield `.method ${method}`;
  if (maxStack !== null) yield `.maxstack ${maxStack}`;
  if (locals.length > 0) {
    yield initLocals ? '.locals init (' : '.locals (';
    yield* locals.map((type, slot) => `  [${slot}] ${type}${slot < locals.length - 1 ? ',' : ''}`);
    yield ')';
  }
  // All names are resolved by now, so a clause's place in the list stands in for its token.
  const typeNames = clauses.map((clause) => (clause.kind === 'catch' ? clause.catchType : ''));
  yield* listingLines(
    instructions.map(({ offset, opcode, operand }) => ({
      offset,
      opcode: operand === null ? opcode : `${opcode} ${operand}`,
    })),
    clauses.map((clause, index) => (clause.kind === 'catch' ? { ...clause, catchType: index } : clause)),
    (index) => typeNames[index],
  );
}
