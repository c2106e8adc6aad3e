import { ifReadable } from '../../common/errors.js';
import type { Scope } from '../../expressions/scope.js';
import { frameScope } from '../../expressions/scopes.js';
import { type ManagedThread, threadWithOsId } from '../../threads/managed-thread.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import { numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { currentFrameAmong } from '../frames/current-frame.js';
import { registerValue } from '../framework/register-addresses.js';

/** Too short to be a misspelt `$exception`. */
const REGISTER_NAME = /^\$(?!result$)[a-z\d]{2,6}$/;

/** The current thread, if it is a managed one. Addresses and statics can be read on any. */
export function chosenThread({ currentThread }: Session, clr: ManagedProcess): ManagedThread | undefined {
  return currentThread && ifReadable(() => threadWithOsId(clr, currentThread.osId));
}

/** The current frame, where there is one, and the thread's registers. */
export function currentScope(session: Session, clr: ManagedProcess): Scope {
  const thread = chosenThread(session, clr);
  const scope = frameScope(clr, thread, () => thread && currentFrameAmong(session, numberedFrames(thread))?.index);
  return {
    ...scope,
    lookUp: (name, at) =>
      REGISTER_NAME.test(name)
        ? { kind: 'word', value: registerValue(session, name.slice(1)) }
        : scope.lookUp(name, at),
  };
}
