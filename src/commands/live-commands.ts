// The commands of `sos debug`. In any other run they only say that they need a live process.
import type { Command } from './framework/command.js';

type Entry = { readonly names: readonly string[]; readonly load: () => Promise<{ default: Command }> };

/** The command is the export with the given name. */
function entry<Name extends string>(
  names: readonly string[],
  name: Name,
  file: () => Promise<Record<Name, Command>>,
): Entry {
  return { names, load: async () => ({ default: (await file())[name] }) };
}

export const LIVE_GROUPS: Readonly<Record<string, readonly Entry[]>> = {
  'Running a program (sos debug)': [
    entry(['run'], 'run', () => import('./live/control.js')),
    entry(['attach', 'a'], 'attach', () => import('./live/control.js')),
    entry(['go', 'g', 'cont', 'continue', 'c'], 'go', () => import('./live/control.js')),
    entry(['detach', 'de'], 'detach', () => import('./live/control.js')),
    entry(['kill'], 'kill', () => import('./live/control.js')),
    entry(['savedump'], 'savedump', () => import('./live/changes.js')),
    entry(['processenum', 'pro'], 'default', () => import('./live/processenum.js')),
  ],
  'Breakpoints and steps (sos debug)': [
    entry(['break', 'b', 'stop', 'bp', 'bl'], 'breakAt', () => import('./live/break.js')),
    entry(['delete', 'del', 'remove', 'rem', 'bc'], 'remove', () => import('./live/break.js')),
    entry(['bpmd'], 'default', () => import('./live/bpmd.js')),
    entry(['next', 'n', 'so'], 'next', () => import('./live/steps.js')),
    entry(['step', 's', 'si', 'in'], 'step', () => import('./live/steps.js')),
    entry(['out', 'o', 'finish', 'gu'], 'out', () => import('./live/steps.js')),
    entry(['nsingle', 'ns', 'nexti', 'ni'], 'nsingle', () => import('./live/steps.js')),
    entry(['ssingle', 'ss', 'stepi'], 'ssingle', () => import('./live/steps.js')),
    entry(['wt'], 'wt', () => import('./live/steps.js')),
    entry(['catch', 'ca'], 'catchEvents', () => import('./live/catch.js')),
    entry(['ignore', 'ig'], 'ignoreEvents', () => import('./live/catch.js')),
    entry(['stoponexception', 'soe'], 'stopOnException', () => import('./live/catch.js')),
  ],
  'Calling and changing (sos debug)': [
    entry(['funceval', 'call'], 'funceval', () => import('./live/evaluate.js')),
    entry(['newobj', 'newo'], 'newobj', () => import('./live/evaluate.js')),
    entry(['newobjnc'], 'newobjnc', () => import('./live/evaluate.js')),
    entry(['newstr', 'news'], 'newstr', () => import('./live/evaluate.js')),
    entry(['set'], 'set', () => import('./live/evaluate.js')),
    entry(['setip'], 'setip', () => import('./live/changes.js')),
    entry(['writememory', 'wr'], 'writememory', () => import('./live/changes.js')),
    entry(['suspend', 'su'], 'suspend', () => import('./live/changes.js')),
    entry(['resume', 're'], 'resume', () => import('./live/changes.js')),
  ],
};
