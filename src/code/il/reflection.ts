import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';

export const RuntimeType = defineShape({
  type: 'System.RuntimeType',
  fields: { handle: field.pointer('m_handle', '_pUnderlyingEEType') },
});

export const TypeHandle = defineShape({
  type: 'System.RuntimeTypeHandle',
  fields: { type: field.object('m_type').as(RuntimeType) },
});

export const MethodHandle = defineShape({
  type: 'System.RuntimeMethodHandle',
  fields: { info: field.object('m_value') },
});

export const FieldHandle = defineShape({ type: 'System.RuntimeFieldHandle', fields: { info: field.object('m_ptr') } });

export const RuntimeField = defineShape({
  type: ['System.Reflection.RtFieldInfo', 'System.RuntimeFieldInfoStub'],
  fields: { fieldDesc: field.pointer('m_fieldHandle') },
});
