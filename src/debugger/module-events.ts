import { ifReadable } from '../common/errors.js';
import { executableOf } from '../processes/debuggee.js';
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';
import { LoadedModule } from './symbols/loaded-module.js';

export const MODULE_HANDLERS: EventHandlers = {
  async LoadModule({ module: id }, debuggee) {
    const { host, memory, sessions, pid } = debuggee;
    const { path, base } = await host.call('keepModule', id);
    const module = new LoadedModule(id, path, base, memory, sessions.shared.binaries, executableOf(pid));
    debuggee.modules.set(id, module);
    if (ifReadable(() => module.image()?.hasManagedEntryPoint)) debuggee.mainModule ??= module;
    await prepare(module, debuggee);
  },

  async UpdateModuleSymbols({ module: id, symbols }, debuggee) {
    const module = debuggee.modules.get(id);
    if (!module || module.pdb) return;
    module.usePdb(await debuggee.host.call('readSymbols', symbols));
    await prepare(module, debuggee);
  },

  async UnloadModule({ module: id }, debuggee) {
    const module = debuggee.modules.get(id);
    if (module) await debuggee.owner.breakpoints.unbindFrom(module);
    debuggee.modules.delete(id);
    await debuggee.host.call('dropModule', id);
  },
};

async function prepare(module: LoadedModule, { host, owner, mainModule }: Debuggee): Promise<void> {
  module.isUserCode = module.belongsToUser(mainModule);
  if (module.isUserCode)
    ({ isOptimized: module.isOptimized } = await host.call('markUserModule', module.id, owner.settings.mayOptimize));
  await owner.breakpoints.bindIn(module);
}
