import { CommandError, DataError } from '../../common/errors.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { DynamicMethod, DynamicResolver } from '../../heap/shapes/dynamic-method.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape, type ViewOf } from '../../heap/shapes/shape.js';
import { IldasmFormatter } from '../../images/il/ildasm-formatter.js';
import { type ExceptionClause, readExceptionClauses } from '../../images/il/method-body.js';
import { CallingConvention } from '../../images/metadata/signature.js';
import { bytesOf, integerAt, objectAtIndex, structAt } from './arrays.js';
import { dynamicMethodName, dynamicTokenNamer } from './dynamic-tokens.js';
import { type MethodIl, nameSources } from './il.js';

const IlInfo = defineShape({
  type: 'System.Reflection.Emit.DynamicILInfo',
  fields: {
    scope: field.object('m_scope'),
    code: field.object('m_code'),
    locals: field.object('m_localSignature'),
    encodedClauses: field.object('m_exceptions'),
    maxStack: field.i32('m_maxStackSize'),
  },
});

const SignatureHelper = defineShape({
  type: 'System.Reflection.Emit.SignatureHelper',
  fields: {
    bytes: field.object('m_signature'),
    isDone: field.bool('m_sigDone'),
    count: field.i32('m_argCount'),
    countPosition: field.i32('m_sizeLoc'),
  },
});

const IlGenerator = defineShape({
  type: 'System.Reflection.Emit.DynamicILGenerator',
  fields: {
    scope: field.object('m_scope'),
    code: field.object('m_ILStream'),
    length: field.i32('m_length'),
    locals: field.object('m_localSignature').as(SignatureHelper),
    labels: field.object('m_labelList'),
    fixups: field.object('m_fixupData'),
    fixupCount: field.i32('m_fixupCount'),
    blocks: field.object('m_exceptions'),
    blockCount: field.i32('m_exceptionCount'),
  },
});

const Fixup = defineShape({
  type: 'System.Reflection.Emit.__FixupData',
  fields: { at: field.i32('m_fixupPos'), size: field.i32('m_fixupInstSize'), label: field.slot('m_fixupLabel') },
});

const Label = defineShape({
  type: 'System.Reflection.Emit.__LabelInfo',
  since: 7,
  fields: { offset: field.i32('m_pos') },
});

/** An ILGenerator keeps one block for each try, with arrays for its handlers. */
const TryBlock = defineShape({
  type: 'System.Reflection.Emit.__ExceptionInfo',
  fields: {
    start: field.i32('m_startAddr'),
    end: field.i32('m_endAddr'),
    endOfCatches: field.i32('m_endFinally'),
    handlerCount: field.i32('m_currentCatch'),
    kinds: field.object('m_type'),
    handlerStarts: field.object('m_catchAddr'),
    handlerEnds: field.object('m_catchEndAddr'),
    typesOrFilters: field.object('m_filterAddr'),
  },
});

const ClauseFlags = { filter: 1, finally: 2, fault: 4 };
const FOUR_BYTE_COUNT = 0xc0000000;

interface Parts {
  readonly scope: ManagedObject | undefined;
  readonly code: Buffer;
  readonly localsSignature: Buffer;
  readonly clauses: ExceptionClause[];
  readonly maxStack?: number;
}

export function isDynamicMethod({ type }: ManagedObject): boolean {
  return DynamicMethod.describes(type);
}

/** Reads the IL from the method's resolver. Until the method has one, it reads what has been emitted so far. */
export function dynamicIl(method: ManagedObject): MethodIl {
  const { resolver, info, generator, initLocals } = DynamicMethod.view(method);
  const holder = resolver ?? info ?? generator;
  if (!holder) throw new CommandError(`the dynamic method ${dynamicMethodName(method)} has been given no IL.`);
  const read = resolver ? fromResolver : info ? fromInfo : fromGenerator;
  const { scope, code, localsSignature, clauses, maxStack } = read(holder);
  const formatter = new IldasmFormatter(nameSources(method.clr));
  return {
    ...{ address: 0, code, clauses, maxStack },
    initLocals,
    locals: localsSignature.length === 0 ? [] : formatter.locals(localsSignature),
    nameToken: dynamicTokenNamer(scope, formatter),
  };
}

function fromResolver(resolver: ManagedObject): Parts {
  const view = DynamicResolver.view(resolver);
  const { scope, code, locals, blocks, maxStack } = view;
  const clauses = blocks ? emittedClauses(blocks, blocks.length) : encodedClauses(view.encodedClauses);
  return { scope, code: bytesOf(code), localsSignature: bytesOf(locals), clauses, maxStack };
}

function fromInfo(info: ManagedObject): Parts {
  const view = IlInfo.view(info);
  const { scope, code, locals, maxStack } = view;
  const clauses = encodedClauses(view.encodedClauses);
  return { scope, code: bytesOf(code), localsSignature: bytesOf(locals), clauses, maxStack };
}

function fromGenerator(object: ManagedObject): Parts {
  const generator = IlGenerator.view(object);
  const code = bytesOf(generator.code).subarray(0, generator.length);
  // A branch gets its distance only when the method is completed.
  for (let index = 0; index < generator.fixupCount; index++) {
    const { at, size, label } = Fixup.view(structAt(generator.fixups, index));
    if ((size !== 1 && size !== 4) || at < 0 || at + size > code.length) throw new DataError('a branch is damaged');
    const distance = labelOffset(generator.labels, object.clr.memory.i32(label.address)) - (at + size);
    code.writeUIntLE(Number(BigInt.asUintN(size * 8, BigInt(distance))), at, size);
  }
  return {
    scope: generator.scope,
    code,
    localsSignature: emittedLocals(generator.locals),
    clauses: emittedClauses(generator.blocks, generator.blockCount),
  };
}

/** In the oldest versions of .NET, a label is stored as a plain offset. */
function labelOffset(labels: ManagedObject | undefined, index: number): number {
  const label = structAt(labels, index);
  return label.type.isCoreType('System.Int32') ? integerAt(labels, index) : Label.view(label).offset;
}

/** Until a SignatureHelper is finished, it leaves one byte free for the number of locals. */
function emittedLocals(helper: ViewOf<typeof SignatureHelper> | undefined): Buffer {
  const bytes = bytesOf(helper?.bytes);
  if (!helper || helper.isDone) return bytes;
  const header = Buffer.of(CallingConvention.Locals, 0, 0, 0, 0);
  header.writeUInt32BE((FOUR_BYTE_COUNT | helper.count) >>> 0, 1);
  return Buffer.concat([header, bytes.subarray(helper.countPosition + 1)]);
}

function encodedClauses(section: ManagedObject | undefined): ExceptionClause[] {
  const bytes = bytesOf(section);
  const slice = (position: number, length: number): Buffer => {
    if (position + length > bytes.length) throw new DataError("the dynamic method's exception table is cut short");
    return bytes.subarray(position, position + length);
  };
  return bytes.length === 0 ? [] : readExceptionClauses({ bytes: slice }, 0);
}

function emittedClauses(blocks: ManagedObject | undefined, count: number): ExceptionClause[] {
  const clauses: ExceptionClause[] = [];
  for (let index = 0; index < count; index++) {
    const object = objectAtIndex(blocks, index);
    const block = object && TryBlock.view(object);
    for (let handler = 0; block && handler < block.handlerCount; handler++) {
      clauses.push(emittedClause(block, handler));
    }
  }
  return clauses;
}

function emittedClause(block: ViewOf<typeof TryBlock>, handler: number): ExceptionClause {
  const columns = [block.kinds, block.handlerStarts, block.handlerEnds, block.typesOrFilters];
  const [flags, handlerOffset, handlerEnd, typeOrFilter] = columns.map((column) => integerAt(column, handler));
  const tryOffset = block.start;
  // A finally also protects the catches before it.
  const tryLength = (flags === ClauseFlags.finally ? block.endOfCatches : block.end) - tryOffset;
  const ranges = { tryOffset, tryLength, handlerOffset, handlerLength: handlerEnd - handlerOffset };
  if (flags === ClauseFlags.filter) return { kind: 'filter', ...ranges, filterOffset: typeOrFilter };
  if (flags === ClauseFlags.finally) return { kind: 'finally', ...ranges };
  return flags === ClauseFlags.fault
    ? { kind: 'fault', ...ranges }
    : { kind: 'catch', ...ranges, catchType: typeOrFilter };
}
