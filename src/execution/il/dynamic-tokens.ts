import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import { POINTER_SIZE } from '../../heap/object-layout.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { IldasmFormatter } from '../../images/il/ildasm-formatter.js';
import type { TokenNamer } from '../../images/il/listing.js';
import { rowOf } from '../../images/metadata/tokens.js';
import { bytesOf, objectAtIndex } from './arrays.js';

/** The fields of DynamicMethod lost their `m` in .NET 7. */
export function dynamicMethodField(method: ManagedObject, name: string): string {
  const capitalized = name[0].toUpperCase() + name.slice(1);
  const names = [`_${name}`, `m_${name}`, `m_${capitalized}`, `m_f${capitalized}`];
  return names.find((candidate) => method.has(candidate)) ?? names[0];
}

/** As the runtime names it once it has been compiled, but for the parameters. */
export function dynamicMethodName(method: ManagedObject): string {
  // Before .NET 8 an inner object has the name.
  const holder = method.has('_name') ? method : method.object(dynamicMethodField(method, 'dynMethod'));
  return `DynamicClass.${holder?.string(dynamicMethodField(holder, 'name')) ?? '?'}`;
}

/** 0 until the method has been completed. */
export function dynamicMethodDesc(method: ManagedObject): Address {
  return methodDescOf(method.object(dynamicMethodField(method, 'methodHandle')));
}

/** A dynamic method's token is an index into its scope's list of strings, signatures and reflection's handles. */
export function dynamicTokenNamer(scope: ManagedObject | undefined, formatter: IldasmFormatter): TokenNamer {
  return (token) =>
    ifReadable(() => {
      const entry = objectAtIndex(scope?.object('m_tokens')?.object('_items'), rowOf(token));
      return entry && entryName(entry, formatter);
    }) ?? formatter.token(token);
}

function entryName(entry: ManagedObject, formatter: IldasmFormatter): string | undefined {
  if (entry.type.isString) return JSON.stringify(entry.text());
  if (entry.type.isArray) return formatter.signature(bytesOf(entry));
  switch (entry.type.name.replace(/^System\.(Reflection\.Emit\.)?/, '')) {
    case 'RuntimeTypeHandle':
      return typeOf(entry)?.name;
    case 'RuntimeMethodHandle':
      return methodName(entry.object('m_value'));
    case 'GenericMethodInfo':
      return methodName(entry.struct('m_methodHandle').object('m_value'), typeOf(entry.struct('m_context')));
    case 'RuntimeFieldHandle':
      return fieldName(entry.object('m_ptr'));
    case 'GenericFieldInfo':
      return fieldName(entry.struct('m_fieldHandle').object('m_ptr'), typeOf(entry.struct('m_context')));
    case 'DynamicMethod':
      return calleeName(entry);
    case 'VarArgMethod': {
      const callee = entry.object('m_dynamicMethod');
      return callee ? calleeName(callee) : methodName(entry.object('m_method'));
    }
    default:
      return undefined;
  }
}

function calleeName(method: ManagedObject): string {
  return method.clr.access.code.methodName(dynamicMethodDesc(method)) ?? dynamicMethodName(method);
}

function typeOf(handle: Instance): ManagedType | undefined {
  return handle.clr.types.find(handle.object('m_type')?.pointer('m_handle') ?? 0);
}

function methodDescOf(info: ManagedObject | undefined): Address {
  return info?.pointer(info.has('m_handle') ? 'm_handle' : 'm_value') ?? 0;
}

/** `owner` is the exact type, where the method is shared among its instantiations. */
function methodName(info: ManagedObject | undefined, owner?: ManagedType): string | undefined {
  if (!info) return undefined;
  const { access, types } = info.clr;
  const methodDesc = methodDescOf(info);
  const name = access.code.methodName(methodDesc);
  const declaring = types.find(access.code.method(methodDesc)?.methodTable ?? 0);
  if (!declaring || !name?.startsWith(declaring.runtimeName)) return name;
  return (owner ?? declaring).name + name.slice(declaring.runtimeName.length);
}

function fieldName(info: ManagedObject | undefined, owner?: ManagedType): string | undefined {
  if (!info) return undefined;
  const { memory, types } = info.clr;
  const fieldDesc = info.pointer('m_fieldHandle');
  // A FieldDesc has its type and then its token. Reflection makes its own copy for a static of a generic type.
  const tokenWord = (address: Address): number => memory.u32(address + POINTER_SIZE);
  const declaring = types.find(memory.pointer(fieldDesc));
  const field = declaring?.ownFields.find(({ record }) => tokenWord(record.address) === tokenWord(fieldDesc));
  return declaring && field && `${(owner ?? declaring).name}.${field.name}`;
}
