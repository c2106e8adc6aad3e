// What a calling convention must know of a method's arguments, from its signature.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { WORD_64 } from '../../../common/sizes.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import { parseMethodSignature, type TypeSignature } from '../../../images/metadata/signature.js';
import { objectLayoutOf } from '../../layout/object-layout.js';
import type { RuntimeFacets } from './runtime-facets.js';
import type { MethodDesc } from '../code/method-descs.js';
import type { SignatureScope } from '../types/type-resolver.js';

/** A primitive inside a value, however deeply it is nested. */
export interface Part {
  readonly offset: number;
  readonly kind: 'reference' | 'interior' | 'context' | 'integer' | 'float';
}

export interface Shape {
  /** Rounded up to whole pointers. */
  readonly size: number;
  readonly exactSize: number;
  readonly parts: readonly Part[];
  /** The size of each member, if all are floating-point numbers or vectors. */
  readonly floatSizes?: readonly number[];
  /** A SIMD vector, or a struct that holds one. */
  readonly hasVector: boolean;
  readonly isStruct?: boolean;
}

export interface CallShape {
  readonly self?: Shape;
  readonly result: Shape;
  readonly hasGenericContext: boolean;
  readonly parameters: readonly Shape[];
}

const DEEPEST_NESTING = 64;
/** More would not fit on a stack. */
const MOST_ELEMENTS = 1 << 20;
const VECTOR = /^System\.(Runtime\.Intrinsics\.Vector\d+|Numerics\.Vector)`1/;

const SHORT_VECTOR = /^System\.(Runtime\.Intrinsics\.Vector(64|128)|Numerics\.Vector)`1/;
const FLOAT_SIZES: Partial<Record<number, number[]>> = { [ElementType.R4]: [4], [ElementType.R8]: [8] };

const PART_KINDS: Partial<Record<number, Part['kind']>> = {
  [ElementType.Class]: 'reference',
  [ElementType.Object]: 'reference',
  [ElementType.String]: 'reference',
  [ElementType.SzArray]: 'reference',
  [ElementType.Array]: 'reference',
  [ElementType.ByRef]: 'interior',
  [ElementType.R4]: 'float',
  [ElementType.R8]: 'float',
};

const EIGHT_BYTES: readonly number[] = [ElementType.I8, ElementType.U8, ElementType.R8];

export function scalar(kind: Part['kind'], size: number): Shape {
  return { size, exactSize: size, parts: [{ offset: 0, kind }], hasVector: false };
}

/** `isDispatch`: the call is to an interface or virtual method whose implementation is not known yet. */
export function callShape(runtime: RuntimeFacets, method: MethodDesc, isDispatch: boolean): CallShape {
  const { modules, types, code } = runtime;
  const { module, methodTable } = method;
  const stored = code.descs.storedSignature(method);
  const definition = stored ? undefined : modules.metadata(module)?.method(method.token);
  const blob = stored ?? definition?.signature;
  if (!blob) throw new DataError("the dump lacks the metadata of a method's signature");
  const signature = parseMethodSignature(blob, runtime.structs.pointerSize);
  const scope: SignatureScope = {
    module,
    typeArguments: types.tables.typeArguments(methodTable),
    methodArguments: code.descs.instantiation(method),
  };

  const isOnStruct = types.tables.isValueType(methodTable);
  const isStub = method.isUnboxingStub || method.isInstantiatingStub;
  // A string's constructor is compiled as a static method that returns it.
  const hasThis = signature.hasThis && !(definition?.name === '.ctor' && methodTable === types.wellKnown().string);
  const isOnInterface = types.type(methodTable)?.parent === 0 && methodTable !== types.wellKnown().object;
  const isOnSharedType = types.name(methodTable)?.includes('System.__Canon') ?? false;
  const needsContext = method.isSharedInstantiation || (isOnSharedType && (!hasThis || isOnStruct || isOnInterface));
  return {
    self: hasThis
      ? scalar(isOnStruct && !method.isUnboxingStub ? 'interior' : 'reference', runtime.structs.pointerSize)
      : undefined,
    result: shapeOf(runtime, signature.returnType, scope),
    hasGenericContext: needsContext && !isStub && !isDispatch,
    parameters: signature.parameters.map((parameter) => shapeOf(runtime, parameter, scope)),
  };
}

function shapeOf(runtime: RuntimeFacets, type: TypeSignature, scope: SignatureScope): Shape {
  const { pointerSize } = runtime.structs;
  const head = type.kind === 'generic' ? type.type : type;
  if (head.kind === 'byref') return scalar('interior', pointerSize);
  if (head.kind === 'szarray' || head.kind === 'array' || (head.kind === 'named' && !head.isValueType)) {
    return scalar('reference', pointerSize);
  }
  if (head.kind === 'primitive' && head.elementType !== ElementType.TypedByRef)
    return scalarOf(head.elementType, pointerSize);

  const { resolver, tables } = runtime.types;
  const handle = requireLoaded(resolver.resolve(type, scope));
  const storedAs = tables.storedAs(handle);
  const isStruct = storedAs === ElementType.ValueType || storedAs === ElementType.TypedByRef;
  return isStruct ? structShape(runtime, handle) : scalarOf(storedAs, pointerSize);
}

function scalarOf(elementType: number, pointerSize: number): Shape {
  const size = EIGHT_BYTES.includes(elementType) ? WORD_64 : pointerSize;
  return { ...scalar(PART_KINDS[elementType] ?? 'integer', size), floatSizes: FLOAT_SIZES[elementType] };
}

export function structShape(runtime: RuntimeFacets, methodTable: Address, depth = 0): Shape {
  const { structs, types } = runtime;
  const record = types.type(methodTable);
  if (!record || depth > DEEPEST_NESTING) throw new DataError('the type of an argument is damaged');
  const size = record.baseSize - objectLayoutOf(structs).overhead;
  let members = types
    .fields(methodTable)
    .filter(({ storage }) => storage === 'instance')
    .map(({ offset, elementType, typeMethodTable }) => ({
      offset,
      shape:
        elementType === ElementType.ValueType
          ? structShape(runtime, requireLoaded(typeMethodTable), depth + 1)
          : scalarOf(elementType, structs.pointerSize),
    }));
  if (members.length === 1 && members[0].offset === 0) {
    // An inline array, or a fixed buffer, declares only its first element.
    const [{ shape }] = members;
    const length = Math.floor(size / shape.size);
    if (!(length <= MOST_ELEMENTS)) throw new DataError('the type of an argument is damaged');
    members = Array.from({ length }, (_, index) => ({ offset: index * shape.size, shape }));
  }
  // Only Windows distinguishes struct sizes that round up to the same number of words.
  const exactSize = structs.has('EEClass.BaseSizePadding')
    ? record.baseSize - structs.u8(types.tables.eeClass(methodTable), 'EEClass.BaseSizePadding')
    : size;
  const name = types.name(methodTable) ?? '';
  const isAllFloats = members.every(({ shape }) => shape.floatSizes);
  const floatSizes = isAllFloats ? members.flatMap(({ shape }) => shape.floatSizes ?? []) : undefined;
  return {
    size,
    exactSize,
    isStruct: true,
    floatSizes: SHORT_VECTOR.test(name) ? [size] : floatSizes,
    parts: members.flatMap(({ offset, shape }) =>
      shape.parts.map((part) => ({ ...part, offset: offset + part.offset })),
    ),
    hasVector: VECTOR.test(name) || members.some(({ shape }) => shape.hasVector),
  };
}

function requireLoaded(handle: Address): Address {
  if (handle === 0) throw new DataError('the type of an argument is not loaded yet');
  return handle;
}
