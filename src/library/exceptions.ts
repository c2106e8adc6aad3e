import { type ExceptionNode, exceptionTree, isExceptionType, ManagedException } from '../bcl/exceptions/exceptions.js';
import { methodLabel } from '../code/methods.js';
import { sourceLineOf } from '../code/sources/source-lines.js';
import { CommandError } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';
import type { ManagedObject } from '../heap/managed-object.js';
import type { ExceptionInfo } from './api/threads.js';

export function exceptionIn(object: ManagedObject): ExceptionInfo {
  if (!isExceptionType(object.type))
    throw new CommandError(`${prefixedHex(object.address)} is not an exception: it is a ${object.type.name}.`);
  return describeException(new ManagedException(object));
}

export function describeException(root: ManagedException): ExceptionInfo {
  const { clr } = root.object;
  const outermost: ExceptionInfo[] = [];
  const innerOf = new Map<ExceptionNode | undefined, ExceptionInfo[]>([[undefined, outermost]]);
  for (const node of exceptionTree(root)) {
    const { object, message, hresult, frames } = node.exception;
    const inner: ExceptionInfo[] = [];
    innerOf.set(node, inner);
    innerOf.get(node.parent)?.push({
      address: object.address,
      type: object.type.name,
      message,
      hresult: hresult | 0,
      frames: frames.map(({ methodDesc, ip, sp }) => ({
        method: methodLabel(clr, methodDesc),
        methodDesc,
        ip,
        sp,
        source: sourceLineOf(clr, ip, true),
      })),
      inner,
    });
  }
  return outermost[0];
}
