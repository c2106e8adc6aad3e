import { CommandError, DataError } from '../../common/errors.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { IldasmFormatter } from '../../images/il/ildasm-formatter.js';
import { type ExceptionClause, readExceptionClauses } from '../../images/il/method-body.js';
import { CallingConvention } from '../../images/metadata/signature.js';
import { bytesOf, integerAt, objectAtIndex, structAt } from './arrays.js';
import { dynamicMethodField, dynamicMethodName, dynamicTokenNamer } from './dynamic-tokens.js';
import { type MethodIl, nameSources } from './il.js';

const ClauseFlags = { filter: 1, finally: 2, fault: 4 };
const FOUR_BYTE_COUNT = 0xc0000000;

interface Parts {
  readonly code: Buffer;
  readonly localsSignature: Buffer;
  readonly clauses: ExceptionClause[];
  readonly maxStack?: number;
}

export function isDynamicMethod({ type }: ManagedObject): boolean {
  return type.isCoreType('System.Reflection.Emit.DynamicMethod');
}

/** From the resolver that the runtime compiles from or, before there is one, from what has been emitted so far. */
export function dynamicIl(method: ManagedObject): MethodIl {
  const [resolver, info, generator] = ['resolver', 'dynamicILInfo', 'ilGenerator'].map((name) =>
    method.object(dynamicMethodField(method, name)),
  );
  const holder = resolver ?? info ?? generator;
  if (!holder) throw new CommandError(`the dynamic method ${dynamicMethodName(method)} has been given no IL.`);
  const read = resolver ? fromResolver : info ? fromInfo : fromGenerator;
  const { code, localsSignature, clauses, maxStack } = read(holder);
  const formatter = new IldasmFormatter(nameSources(method.clr));
  return {
    ...{ address: 0, code, clauses, maxStack },
    initLocals: method.clr.memory.u8(method.addressOf(dynamicMethodField(method, 'initLocals'))) !== 0,
    locals: localsSignature.length === 0 ? [] : formatter.locals(localsSignature),
    nameToken: dynamicTokenNamer(holder.object('m_scope'), formatter),
  };
}

function fromResolver(resolver: ManagedObject): Parts {
  const blocks = resolver.object('m_exceptions');
  return {
    code: bytesOf(resolver.object('m_code')),
    localsSignature: bytesOf(resolver.object('m_localSignature')),
    clauses: blocks ? emittedClauses(blocks, blocks.length) : encodedClauses(resolver.object('m_exceptionHeader')),
    maxStack: resolver.i32('m_stackSize'),
  };
}

function fromInfo(info: ManagedObject): Parts {
  return {
    code: bytesOf(info.object('m_code')),
    localsSignature: bytesOf(info.object('m_localSignature')),
    clauses: encodedClauses(info.object('m_exceptions')),
    maxStack: info.i32('m_maxStackSize'),
  };
}

function fromGenerator(generator: ManagedObject): Parts {
  const code = bytesOf(generator.object('m_ILStream')).subarray(0, generator.i32('m_length'));
  // A branch gets its distance only when the method is completed.
  for (let index = 0; index < generator.i32('m_fixupCount'); index++) {
    const fixup = structAt(generator.object('m_fixupData'), index);
    const [at, size] = [fixup.i32('m_fixupPos'), fixup.i32('m_fixupInstSize')];
    if ((size !== 1 && size !== 4) || at < 0 || at + size > code.length) throw new DataError('a branch is damaged');
    const distance = labelOffset(generator.object('m_labelList'), fixup.i32('m_fixupLabel')) - (at + size);
    code.writeUIntLE(Number(BigInt.asUintN(size * 8, BigInt(distance))), at, size);
  }
  return {
    code,
    localsSignature: emittedLocals(generator.object('m_localSignature')),
    clauses: emittedClauses(generator.object('m_exceptions'), generator.i32('m_exceptionCount')),
  };
}

/** Before .NET 8 a label is its offset alone. */
function labelOffset(labels: ManagedObject | undefined, index: number): number {
  const label = structAt(labels, index);
  return label.has('m_pos') ? label.i32('m_pos') : integerAt(labels, index);
}

/** Until a SignatureHelper is done, it leaves one byte free for its count. */
function emittedLocals(helper: ManagedObject | undefined): Buffer {
  const bytes = bytesOf(helper?.object('m_signature'));
  if (!helper || helper.clr.memory.u8(helper.addressOf('m_sigDone'))) return bytes;
  const header = Buffer.of(CallingConvention.Locals, 0, 0, 0, 0);
  header.writeUInt32BE((FOUR_BYTE_COUNT | helper.i32('m_argCount')) >>> 0, 1);
  return Buffer.concat([header, bytes.subarray(helper.i32('m_sizeLoc') + 1)]);
}

function encodedClauses(section: ManagedObject | undefined): ExceptionClause[] {
  const bytes = bytesOf(section);
  const slice = (position: number, length: number): Buffer => {
    if (position + length > bytes.length) throw new DataError("the dynamic method's exception table is cut short");
    return bytes.subarray(position, position + length);
  };
  return bytes.length === 0 ? [] : readExceptionClauses({ bytes: slice }, 0);
}

/** An ILGenerator keeps one block for each try, with arrays for its handlers. */
function emittedClauses(blocks: ManagedObject | undefined, count: number): ExceptionClause[] {
  const clauses: ExceptionClause[] = [];
  for (let index = 0; index < count; index++) {
    const block = objectAtIndex(blocks, index);
    for (let handler = 0; block && handler < block.i32('m_currentCatch'); handler++) {
      clauses.push(emittedClause(block, handler));
    }
  }
  return clauses;
}

function emittedClause(block: ManagedObject, handler: number): ExceptionClause {
  const [flags, handlerOffset, handlerEnd, typeOrFilter] = [
    'm_type',
    'm_catchAddr',
    'm_catchEndAddr',
    'm_filterAddr',
  ].map((name) => integerAt(block.object(name), handler));
  const tryOffset = block.i32('m_startAddr');
  // A finally also protects the catches before it.
  const tryLength = block.i32(flags === ClauseFlags.finally ? 'm_endFinally' : 'm_endAddr') - tryOffset;
  const ranges = { tryOffset, tryLength, handlerOffset, handlerLength: handlerEnd - handlerOffset };
  if (flags === ClauseFlags.filter) return { kind: 'filter', ...ranges, filterOffset: typeOrFilter };
  if (flags === ClauseFlags.finally) return { kind: 'finally', ...ranges };
  return flags === ClauseFlags.fault
    ? { kind: 'fault', ...ranges }
    : { kind: 'catch', ...ranges, catchType: typeOrFilter };
}
