import { isAbsolute, join } from 'node:path';
import { host } from './host.js';

/** Where sos keeps files for this user's later runs. A container's user may have no such place. */
export function cacheFolder(): string | undefined {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = host.environment;
  const root = [XDG_CACHE_HOME, LOCALAPPDATA, HOME && join(HOME, '.cache')].find((path) => path && isAbsolute(path));
  return root && join(root, 'sos-analyzer');
}
