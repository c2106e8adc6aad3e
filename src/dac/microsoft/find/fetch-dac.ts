import { ifReadable } from '../../../common/errors.js';
import type { ModuleFile } from '../../../images/locate/module-file.js';
import { type DacSystem, runtimeKeys } from '../../../images/locate/server/keys.js';
import type { SymbolStore } from '../../../images/locate/server/symbol-store.js';
import { openImage } from '../../../images/module-image.js';
import { buildIdOfFile, stampedCommit } from './runtime-build.js';

/**
 * The path of the DAC from the symbol server. A DAC does not carry its runtime's build id, so the runtime is fetched
 * first and checked by that id; then the DAC must be built from the same commit for the same processor.
 */
export function fetchDac(store: SymbolStore, system: DacSystem, buildId: string): string | undefined {
  const keys = runtimeKeys(system, buildId);
  if (!store.mayFetchCode || !keys) return undefined;
  const runtime = store.obtain(keys.runtime, (file) => buildIdOfFile(file) === buildId);
  const wanted = runtime && buildOf(runtime);
  runtime?.close();
  const dac = wanted === undefined ? undefined : store.obtain(keys.dac, (file) => buildOf(file) === wanted);
  dac?.close();
  return dac?.path;
}

function buildOf(file: ModuleFile): string | undefined {
  const machine = ifReadable(() => openImage(file, 0, 'flat')?.machine);
  const commit = stampedCommit(file);
  return machine === undefined || commit === undefined ? undefined : `${machine} ${commit}`;
}
