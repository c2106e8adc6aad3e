import { OpenError } from '../../common/errors.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';

/** For a command that says more with .NET, and also works without. */
export async function runtimeIfAny(session: Session): Promise<ManagedProcess | undefined> {
  try {
    return await session.openRuntime();
  } catch (error) {
    if (error instanceof OpenError) return undefined;
    throw error;
  }
}
