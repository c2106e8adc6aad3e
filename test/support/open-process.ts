import type { EngineName } from '../../src/dac/access/data-access.js';
import { Session } from '../../src/session/session.js';

/** The layers below the commands, on one engine. `messages` collects the warnings. Close the session afterwards. */
export async function openProcess(path: string, engine: EngineName | 'auto', binaries: string[] = []) {
  const messages: string[] = [];
  const keep = (message: string) => void messages.push(message);
  const session = await Session.open(
    path,
    { engine, binaries },
    { warn: keep, partial: keep, isPartial: false, progress() {} },
  );
  return { session, clr: await session.openRuntime(), messages };
}
