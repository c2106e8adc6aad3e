// A running DynamicMethod is a root, so the heap needs these shapes as well as the reader of its IL.
import type { Address } from '../../common/hex.js';
import type { ManagedObject } from '../managed-object.js';
import { field } from './field.js';
import { defineShape } from './shape.js';

export const DynamicResolver = defineShape({
  type: 'System.Reflection.Emit.DynamicResolver',
  fields: {
    method: field.object('m_method'),
    scope: field.object('m_scope'),
    code: field.object('m_code'),
    locals: field.object('m_localSignature'),
    blocks: field.object('m_exceptions'),
    encodedClauses: field.object('m_exceptionHeader'),
    maxStack: field.i32('m_stackSize'),
  },
});

const InnerMethod = defineShape({
  type: 'System.Reflection.Emit.DynamicMethod+RTDynamicMethod',
  until: 7,
  fields: { name: field.string('_name', 'm_name') },
});

export const DynamicMethod = defineShape({
  type: 'System.Reflection.Emit.DynamicMethod',
  fields: {
    name: field.string('_name').since(8),
    inner: field.object('_dynMethod', 'm_dynMethod').as(InnerMethod).until(7),
    handle: field.object('_methodHandle', 'm_methodHandle'),
    resolver: field.object('_resolver', 'm_resolver'),
    info: field.object('_dynamicILInfo', 'm_DynamicILInfo'),
    generator: field.object('_ilGenerator', 'm_ilGenerator'),
    initLocals: field.bool('_initLocals', 'm_fInitLocals'),
  },
});

const RuntimeMethod = defineShape({
  type: [
    'System.RuntimeMethodInfoStub',
    'System.Reflection.RuntimeMethodInfo',
    'System.Reflection.RuntimeConstructorInfo',
  ],
  fields: { methodDesc: field.pointer('m_handle', 'm_value') },
});

/** The MethodDesc behind one of reflection's method objects; 0 for null. */
export function methodDescOf(info: ManagedObject | undefined): Address {
  return info ? RuntimeMethod.view(info).methodDesc : 0;
}

/** 0 until the method has been completed. */
export function dynamicMethodDesc(method: ManagedObject): Address {
  return methodDescOf(DynamicMethod.view(method).handle);
}
