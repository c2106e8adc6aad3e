import { ifReadable } from '../../../common/errors.js';
import { ElfImage } from '../../../images/elf/elf-image.js';
import { hasIdentity } from '../../../images/locate/matching.js';
import type { ModuleFile } from '../../../images/locate/module-file.js';
import { dacKey, moduleKey } from '../../../images/locate/server/keys.js';
import type { SymbolStore } from '../../../images/locate/server/symbol-store.js';
import { LINUX_RUNTIME_NAME } from '../../../images/module-image.js';
import { stampedCommit } from './runtime-build.js';

/**
 * The path of the DAC from the symbol server. A DAC does not carry its runtime's build id, so the runtime is fetched
 * first and checked by that id; then the DAC must be built from the same commit for the same processor.
 */
export function fetchDac(store: SymbolStore, buildId: string): string | undefined {
  const identity = { kind: 'elf', buildId } as const;
  const [runtimeKey, key] = [moduleKey(LINUX_RUNTIME_NAME, identity), dacKey(buildId)];
  if (!store.mayFetchCode || !runtimeKey || !key) return undefined;
  const runtime = store.obtain(runtimeKey, (file) => hasIdentity(file, 'store', identity));
  const wanted = runtime && buildOf(runtime);
  runtime?.close();
  const dac = wanted === undefined ? undefined : store.obtain(key, (file) => buildOf(file) === wanted);
  dac?.close();
  return dac?.path;
}

function buildOf(file: ModuleFile): string | undefined {
  const machine = ifReadable(() => new ElfImage(file, 0, 'flat').machine);
  const commit = stampedCommit(file);
  return machine === undefined || commit === undefined ? undefined : `${machine} ${commit}`;
}
