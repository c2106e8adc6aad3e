import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import { sourceVariablesOf } from '../expressions/frame-variables.js';
import { frameScope } from '../expressions/scopes.js';
import { reportedStackOf } from '../threads/stacks/frames.js';
import { methodLabel } from '../code/methods.js';
import { sourceLineOf } from '../code/sources/source-lines.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import type { Frame } from './api.js';
import { byName, evaluated } from './values.js';

export function framesOf(thread: ManagedThread): Frame[] {
  const { clr, record } = thread;
  reportedStackOf(clr, record.osId);
  return numberedFrames(thread).map(({ methodDesc, ip, isActive, index }) => {
    const scope = frameScope(clr, thread, () => index);
    return {
      method: methodLabel(clr, methodDesc),
      source: sourceLineOf(clr, ip, isActive),
      variables: () => byName(clr, sourceVariablesOf(clr, record.osId, index).variables, thread),
      evaluate: (expression) => evaluated(expression, scope),
    };
  });
}
