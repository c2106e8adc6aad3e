import { ifReadable } from '../../common/errors.js';
import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import { DynamicMethod, dynamicMethodDesc, methodDescOf } from '../../heap/shapes/dynamic-method.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { List } from '../../heap/shapes/list.js';
import type { IldasmFormatter } from '../../images/il/ildasm-formatter.js';
import type { TokenNamer } from '../../images/il/listing.js';
import { rowOf } from '../../images/metadata/tokens.js';
import { FieldHandle, MethodHandle, RuntimeField, TypeHandle } from './reflection.js';
import { bytesOf, objectAtIndex } from './arrays.js';

const Scope = defineShape({
  type: 'System.Reflection.Emit.DynamicScope',
  fields: { tokens: field.object('m_tokens').as(List) },
});

const GenericMethod = defineShape({
  type: 'System.Reflection.Emit.GenericMethodInfo',
  fields: { handle: field.struct('m_methodHandle').as(MethodHandle), owner: field.struct('m_context') },
});

const GenericField = defineShape({
  type: 'System.Reflection.Emit.GenericFieldInfo',
  fields: { handle: field.struct('m_fieldHandle').as(FieldHandle), owner: field.struct('m_context') },
});

const VarArgMethod = defineShape({
  type: 'System.Reflection.Emit.VarArgMethod',
  fields: { dynamicMethod: field.object('m_dynamicMethod'), method: field.object('m_method') },
});

/** The name that the runtime gives the method once it is compiled, without the parameters. */
export function dynamicMethodName(method: ManagedObject): string {
  const { name, inner } = DynamicMethod.view(method);
  return `DynamicClass.${name ?? inner?.name ?? '?'}`;
}

/** A dynamic method's token is an index into its scope's list of strings, signatures and reflection's handles. */
export function dynamicTokenNamer(scope: ManagedObject | undefined, formatter: IldasmFormatter): TokenNamer {
  return (token) =>
    ifReadable(() => {
      const entry = objectAtIndex(scope && Scope.view(scope).tokens?.items, rowOf(token));
      return entry && entryName(entry, formatter);
    }) ?? formatter.token(token);
}

function entryName(entry: ManagedObject, formatter: IldasmFormatter): string | undefined {
  if (entry.type.isString) return JSON.stringify(entry.text());
  if (entry.type.isArray) return formatter.signature(bytesOf(entry));
  if (TypeHandle.describes(entry.type)) return typeOf(entry)?.name;
  if (MethodHandle.describes(entry.type)) return methodName(MethodHandle.view(entry).info);
  if (FieldHandle.describes(entry.type)) return fieldName(FieldHandle.view(entry).info);
  if (DynamicMethod.describes(entry.type)) return calleeName(entry);
  const genericMethod = GenericMethod.tryView(entry);
  if (genericMethod) return methodName(genericMethod.handle.info, typeOf(genericMethod.owner));
  const genericField = GenericField.tryView(entry);
  if (genericField) return fieldName(genericField.handle.info, typeOf(genericField.owner));
  const varArg = VarArgMethod.tryView(entry);
  return varArg?.dynamicMethod ? calleeName(varArg.dynamicMethod) : methodName(varArg?.method);
}

function calleeName(method: ManagedObject): string {
  return method.clr.access.code.methodName(dynamicMethodDesc(method)) ?? dynamicMethodName(method);
}

function typeOf(handle: Instance): ManagedType | undefined {
  return handle.clr.types.find(TypeHandle.view(handle).type?.handle ?? 0);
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
  const {
    access: { nativeRecords },
    types,
  } = info.clr;
  // Reflection makes its own copy of the FieldDesc for a static of a generic type.
  const { methodTable, key } = nativeRecords.fieldIdentity(RuntimeField.view(info).fieldDesc);
  const declaring = types.find(methodTable);
  const found = declaring?.ownFields.find(({ record }) => nativeRecords.fieldIdentity(record.address).key === key);
  return declaring && found && `${(owner ?? declaring).name}.${found.name}`;
}
