import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';

export const RuntimeType = defineShape({ type: 'System.RuntimeType', fields: { handle: field.pointer('m_handle') } });
