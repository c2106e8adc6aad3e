import { NoRuntimeError, OpenError } from '../common/errors.js';
import type { MappedProcess } from '../native-memory/map/memory-map.js';
import type { Session } from './session.js';

/** The map of memory says more with .NET, and also works without. */
export async function mappedProcessOf(session: Session): Promise<MappedProcess> {
  try {
    return await session.openRuntime();
  } catch (error) {
    if (!(error instanceof OpenError)) throw error;
    if (!(error instanceof NoRuntimeError))
      session.reporter.partial(`the runtime's memory counts as unknown: ${error.message.split('\n')[0]}`);
    return session;
  }
}
