import { ElementType } from '../../images/metadata/element-type.js';

/** The types of namespace System that signatures name by a code alone. */
export const PRIMITIVE_NAMES: Readonly<Record<number, string>> = {
  [ElementType.Void]: 'Void',
  [ElementType.Boolean]: 'Boolean',
  [ElementType.Char]: 'Char',
  [ElementType.I1]: 'SByte',
  [ElementType.U1]: 'Byte',
  [ElementType.I2]: 'Int16',
  [ElementType.U2]: 'UInt16',
  [ElementType.I4]: 'Int32',
  [ElementType.U4]: 'UInt32',
  [ElementType.I8]: 'Int64',
  [ElementType.U8]: 'UInt64',
  [ElementType.R4]: 'Single',
  [ElementType.R8]: 'Double',
  [ElementType.String]: 'String',
  [ElementType.TypedByRef]: 'TypedReference',
  [ElementType.I]: 'IntPtr',
  [ElementType.U]: 'UIntPtr',
  [ElementType.Object]: 'Object',
};
