import { type ModuleValue, moduleValuesOf } from '../bcl/fsharp/module-values.js';
import { DataError, ifReadable } from '../common/errors.js';
import { PRIMITIVE_NAMES } from '../dac/shared/primitive-names.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { type ManagedField, propertyNameOf } from '../heap/types/managed-field.js';
import { signatureName } from '../heap/types/signature-name.js';
import { type Datum, loadSlot, primitiveDatum, unavailable } from '../heap/values/datum.js';
import { enumDefinition } from '../heap/values/enums.js';
import { decodePrimitive } from '../heap/primitives.js';
import { fieldSlot } from '../heap/slot.js';
import { ElementType } from '../images/metadata/element-type.js';
import type { ConstantRecord } from '../images/metadata/records.js';
import { parseFieldSignature } from '../images/metadata/signature.js';
import { Table, tableOf, type Token } from '../images/metadata/tokens.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import { namesOfField, withTupleNames } from './tuple-names.js';
import { converted, datumOf, numericTypeNamed } from './numbers.js';
import { findTypes, type NamedType, namedTypeOf, withLoadedType } from './type-names.js';

const STATIC = 0x10;
const NOT_INITIALIZED = 'the class is not initialized';

export interface StaticMember {
  readonly name: string;
  readonly metadataName: string;
  readonly owner: NamedType;
  readonly storage: 'static' | 'threadStatic' | 'constant';
  readonly typeName: () => string;
  /** A thread static needs the thread. */
  readonly read: (thread?: ManagedThread) => Datum;
}

/**
 * Whether the type is loaded and its static constructor, if it has one, has finished. Undefined if the dump does not
 * tell.
 */
export function isInitialized(
  clr: ManagedProcess,
  { loaded, isUncertain, metadata, token }: NamedType,
): boolean | undefined {
  if (!loaded) return isUncertain ? undefined : false;
  const hasConstructor = metadata.methodsOf(token).some((method) => metadata.method(method).name === '.cctor');
  return !hasConstructor || ifReadable(() => clr.access.types.isInitialized(loaded.methodTable));
}

/** The static fields and constants that the type itself declares, or the values of an F# module. */
export function staticsOf(clr: ManagedProcess, owner: NamedType): StaticMember[] {
  const { module, metadata, token } = owner;
  const values = moduleValuesOf(clr, module, metadata, token);
  const fields = staticFieldsOf(clr, owner);
  if (values.length === 0) return fields;
  // The field behind a value has the value's name, often with `@` and a line's number.
  const declared = fields.filter(({ name }) => !name.includes('@') && !values.some((value) => value.name === name));
  return [...values.map((value) => moduleMember(clr, owner, value)), ...declared];
}

function moduleMember(clr: ManagedProcess, owner: NamedType, { name, type, source }: ModuleValue): StaticMember {
  const { module, metadata } = owner;
  const typeName = (): string => signatureName(type, metadata, []);
  const read: StaticMember['read'] = (thread) => {
    const computed = unavailable('its getter computes it, and no code runs in a dump', typeName());
    if (!source) return computed;
    if ('constant' in source) return moduleConstant(source.constant, typeName());
    const fieldOf = (holder: NamedType, wanted: string): Datum =>
      staticFieldsOf(clr, holder)
        .find(({ metadataName }) => metadataName === wanted)
        ?.read(thread) ?? computed;
    if ('unionField' in source) {
      const unions = findTypes(clr, typeName()).filter(({ loaded }) => loaded);
      return unions.length === 1 ? fieldOf(unions[0], source.unionField) : computed;
    }
    const token = metadata.declaringType(source.field);
    const holder = withLoadedType(clr, { name: metadata.typeDefName(token), module, metadata, token });
    return fieldOf(holder, metadata.field(source.field).name);
  };
  return {
    name,
    metadataName: name,
    owner,
    storage: source && 'constant' in source ? 'constant' : 'static',
    typeName,
    read,
  };
}

/** IL has one instruction for all the small integers, so the declared type tells what the number means. */
function moduleConstant(value: string | number | bigint | null, typeName: string): Datum {
  if (value === null) return { kind: 'null', typeName };
  if (typeof value === 'string') return { kind: 'text', value, typeName };
  if (typeName === 'System.Boolean') return { kind: 'boolean', value: value !== 0, typeName };
  const type = numericTypeNamed(typeName);
  if (type === 'float' || type === 'double') return datumOf({ type, value: Number(value) });
  const number = Number.isInteger(Number(value))
    ? converted({ type: 'long', value: BigInt(value) }, type ?? 'long')
    : undefined;
  return number ? { ...datumOf(number), typeName } : unavailable('its constant is damaged', typeName);
}

function staticFieldsOf(clr: ManagedProcess, owner: NamedType): StaticMember[] {
  const { metadata, loaded } = owner;
  return metadata.fieldsOf(owner.token).flatMap((token): StaticMember[] => {
    const { name: metadataName, flags, signature } = metadata.field(token);
    if ((flags & STATIC) === 0) return [];
    const name = propertyNameOf(metadataName);
    // Under Native AOT, each instantiation has tokens and types of its own.
    const field =
      loaded?.ownFields.find(({ record }) => record.token === token) ??
      loaded?.ownFields.find((each) => each.record.unboxedIn && each.name === metadataName);
    const typeName = (): string =>
      field?.declaredTypeName ??
      signatureName(parseFieldSignature(signature), metadata, metadata.genericParameters(owner.token));
    const common = { name, metadataName, owner, typeName };
    const constant = metadata.constantOf(token);
    if (constant) return [{ ...common, storage: 'constant', read: () => constantDatum(owner, token, constant) }];
    const isPerThread = field
      ? field.record.storage === 'threadStatic'
      : metadata.customAttributes(token).some((each) => each.typeName === 'System.ThreadStaticAttribute');
    const read: StaticMember['read'] = (thread) => {
      if (owner.isUncertain) throw new DataError(whyUncertain(clr, owner));
      return field ? readStatic(clr, owner, field, thread) : unavailable(NOT_INITIALIZED);
    };
    return [{ ...common, storage: isPerThread ? 'threadStatic' : 'static', read }];
  });
}

function whyUncertain({ access }: ManagedProcess, { name, metadata, token }: NamedType): string {
  return !access.capabilities.listsInstantiations && metadata.genericParameters(token).length > 0
    ? `the DAC cannot list the instantiations of ${name}, but "statics" takes the method table of one`
    : `the runtime's record of ${name} was not found`;
}

/** The type's own statics, and then those of its base classes. */
export function inheritedStaticsOf(clr: ManagedProcess, type: NamedType): StaticMember[] {
  const bases = type.loaded?.hierarchy.slice(0, -1).reverse() ?? [];
  return [type, ...bases.flatMap((base) => namedTypeOf(base) ?? [])].flatMap((owner) => staticsOf(clr, owner));
}

function readStatic(clr: ManagedProcess, owner: NamedType, field: ManagedField, thread?: ManagedThread): Datum {
  const isPerThread = field.record.storage === 'threadStatic';
  if (isPerThread && !thread) return unavailable('it is a thread static, and no managed thread is chosen');
  const address = field.staticValueAddress(clr.memory, isPerThread ? thread?.record.address : undefined);
  if (address === 0 && isPerThread) return unavailable('this thread has not used it');
  const isReady = isInitialized(clr, owner) ?? true;
  if (address === 0) return unavailable(isReady ? 'its storage is not allocated' : NOT_INITIALIZED);
  const datum = withTupleNames(loadSlot(clr, fieldSlot(field, address)), namesOfField(field));
  // A static constructor that failed, or is still running, may have set some fields. Zeros tell nothing.
  return isReady || !isDefault(clr, datum) ? datum : unavailable(NOT_INITIALIZED);
}

function isDefault({ memory, objectLayout }: ManagedProcess, datum: Datum): boolean {
  if (datum.kind !== 'struct') return datum.kind === 'null' || ('value' in datum && !datum.value);
  const { data, type } = datum.instance;
  return memory.bytes(data, type.record.baseSize - objectLayout.overhead).every((byte) => byte === 0);
}

function constantDatum({ metadata, token: typeDef, name }: NamedType, token: Token, constant: ConstantRecord): Datum {
  const { bytes, elementType } = constant;
  if (elementType === ElementType.String) return { kind: 'text', value: bytes.toString('utf16le') };
  const value = decodePrimitive(bytes, elementType);
  if (value === undefined) return { kind: 'null' };
  const declared = parseFieldSignature(metadata.field(token).signature);
  if (declared.kind !== 'named' || tableOf(declared.token) !== Table.TypeDef)
    return { ...primitiveDatum(value, elementType), typeName: `System.${PRIMITIVE_NAMES[elementType]}` };
  const typeName = declared.token === typeDef ? name : metadata.typeDefName(declared.token);
  return { kind: 'enum', value: BigInt(value), definition: enumDefinition(metadata, declared.token), typeName };
}
