import { UsageError } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import type { Command } from './framework/command.js';
import { ADVICE, LIVE_COMMANDS, needsLiveProcess } from './foreign-commands.js';
import { LIVE_GROUPS } from './live-commands.js';

export interface CommandEntry {
  /** The name, then its aliases. */
  readonly names: readonly string[];
  /** A command's code is loaded only when it runs. */
  readonly load: () => Promise<{ default: Command }>;
}

/** By the heading under which `help` lists them. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandEntry[]>> = {
  Triage: [{ names: ['triage'], load: () => import('./triage/triage.js') }],
  Heap: [
    { names: ['dumpheap', 'dh'], load: () => import('./heap/dumpheap.js') },
    { names: ['dumpgen', 'dg'], load: () => import('./heap/dumpgen.js') },
    { names: ['sizestats'], load: () => import('./heap/sizestats.js') },
    { names: ['eeheap'], load: () => import('./heap/eeheap.js') },
    { names: ['gcwhere'], load: () => import('./heap/gcwhere.js') },
    { names: ['gcheapstat', 'heapstat'], load: () => import('./heap/gcheapstat.js') },
    { names: ['dumpgcdata', 'dgc'], load: () => import('./heap/dumpgcdata.js') },
    { names: ['dupstrings'], load: () => import('./heap/dupstrings.js') },
    { names: ['listnearobj', 'lno'], load: () => import('./heap/listnearobj.js') },
    { names: ['verifyheap', 'vh'], load: () => import('./heap/verifyheap.js') },
    { names: ['verifyobj', 'vo'], load: () => import('./heap/verifyobj.js') },
  ],
  References: [
    { names: ['gcroot'], load: () => import('./graph/gcroot.js') },
    { names: ['pathto'], load: () => import('./graph/pathto.js') },
    { names: ['referrers'], load: () => import('./graph/referrers.js') },
    { names: ['objsize'], load: () => import('./graph/objsize.js') },
    { names: ['dominators'], load: () => import('./graph/dominators.js') },
    { names: ['ephrefs'], load: () => import('./graph/ephrefs.js') },
    { names: ['ephtoloh'], load: () => import('./graph/ephtoloh.js') },
    { names: ['traverseheap'], load: () => import('./graph/traverseheap.js') },
  ],
  'Roots and liveness': [
    { names: ['gchandles'], load: () => import('./roots/gchandles.js') },
    { names: ['finalizequeue', 'fq'], load: () => import('./roots/finalizequeue.js') },
    { names: ['analyzeoom', 'ao'], load: () => import('./roots/analyzeoom.js') },
  ],
  'Objects and types': [
    { names: ['dumpobj', 'do'], load: () => import('./objects/dumpobj.js') },
    { names: ['dumpvc'], load: () => import('./objects/dumpvc.js') },
    { names: ['dumparray'], load: () => import('./objects/dumparray.js') },
    { names: ['dumpmt'], load: () => import('./objects/dumpmt.js') },
    { names: ['dumpclass'], load: () => import('./objects/dumpclass.js') },
    { names: ['dumpalc'], load: () => import('./objects/dumpalc.js') },
    { names: ['findappdomain'], load: () => import('./objects/findappdomain.js') },
    { names: ['dumpruntimetypes'], load: () => import('./objects/dumpruntimetypes.js') },
  ],
  Values: [
    { names: ['print', 'p'], load: () => import('./values/print.js') },
    { names: ['statics'], load: () => import('./values/statics.js') },
    { names: ['dumpconcurrentdictionary', 'dcd'], load: () => import('./values/dumpconcurrentdictionary.js') },
    { names: ['dumpconcurrentqueue', 'dcq'], load: () => import('./values/dumpconcurrentqueue.js') },
  ],
  Stacks: [
    { names: ['clrstack'], load: () => import('./stacks/clrstack.js') },
    { names: ['parallelstacks', 'pstacks'], load: () => import('./stacks/parallelstacks.js') },
    { names: ['dumpstackobjects', 'dso'], load: () => import('./stacks/dumpstackobjects.js') },
    { names: ['registers', 'r'], load: () => import('./stacks/registers.js') },
  ],
  'Frames and source': [
    { names: ['where', 'w', 'bt', 'backtrace'], load: () => import('./frames/where.js') },
    { names: ['up'], load: () => exported('up', import('./frames/up-down.js')) },
    { names: ['down'], load: () => exported('down', import('./frames/up-down.js')) },
    { names: ['frame', 'f'], load: () => import('./frames/frame.js') },
    { names: ['thread', 't'], load: () => import('./frames/thread.js') },
    { names: ['show', 'sh'], load: () => import('./frames/show.js') },
    { names: ['path'], load: () => import('./frames/path.js') },
    { names: ['associatesource', 'as'], load: () => import('./frames/associatesource.js') },
    { names: ['mode'], load: () => import('./frames/mode.js') },
  ],
  'Threads, exceptions and locks': [
    { names: ['clrthreads'], load: () => import('./threads/clrthreads.js') },
    { names: ['threadstate'], load: () => import('./threads/threadstate.js') },
    { names: ['printexception', 'pe'], load: () => import('./threads/printexception.js') },
    { names: ['crashinfo'], load: () => import('./threads/crashinfo.js') },
    { names: ['dumpexceptions'], load: () => import('./threads/dumpexceptions.js') },
    { names: ['syncblk'], load: () => import('./threads/syncblk.js') },
    { names: ['deadlocks', 'dlk'], load: () => import('./threads/deadlocks.js') },
  ],
  'Tasks and the thread pool': [
    { names: ['dumpasync'], load: () => import('./async/dumpasync.js') },
    { names: ['taskstate', 'tks'], load: () => import('./async/taskstate.js') },
    { names: ['threadpool', 'tp'], load: () => import('./async/threadpool.js') },
    { names: ['threadpoolqueue', 'tpq'], load: () => import('./async/threadpoolqueue.js') },
    { names: ['timerinfo', 'ti'], load: () => import('./async/timerinfo.js') },
  ],
  HTTP: [
    { names: ['dumprequests'], load: () => import('./http/dumprequests.js') },
    { names: ['dumphttp'], load: () => import('./http/dumphttp.js') },
  ],
  Code: [
    { names: ['ip2md'], load: () => import('./code/ip2md.js') },
    { names: ['dumpmd'], load: () => import('./code/dumpmd.js') },
    { names: ['name2ee'], load: () => import('./code/name2ee.js') },
    { names: ['token2ee'], load: () => import('./code/token2ee.js') },
    { names: ['ehinfo'], load: () => import('./code/ehinfo.js') },
    { names: ['gcinfo'], load: () => import('./code/gcinfo.js') },
    { names: ['dumpil'], load: () => import('./code/dumpil.js') },
    { names: ['clru', 'u', 'disassemble'], load: () => import('./code/clru.js') },
    { names: ['dumpsig'], load: () => import('./code/dumpsig.js') },
    { names: ['dumpsigelem'], load: () => import('./code/dumpsigelem.js') },
    { names: ['dumpdelegate'], load: () => import('./code/dumpdelegate.js') },
    { names: ['followstub'], load: () => import('./code/followstub.js') },
    { names: ['dumpmodule'], load: () => import('./code/dumpmodule.js') },
    { names: ['dumpassembly'], load: () => import('./code/dumpassembly.js') },
    { names: ['dumpdomain'], load: () => import('./code/dumpdomain.js') },
  ],
  Metadata: [
    { names: ['list'], load: () => import('./metadata/list.js') },
    { names: ['appdomainenum'], load: () => import('./metadata/appdomainenum.js') },
    { names: ['x'], load: () => import('./memory/x.js') },
    { names: ['methods'], load: () => import('./metadata/methods.js') },
  ],
  Memory: [
    { names: ['maddress'], load: () => import('./memory/maddress.js') },
    { names: ['nativeheap'], load: () => import('./memory/nativeheap.js') },
    ...(['db', 'dw', 'dd', 'dq', 'dp', 'da', 'du', 'dump'] as const).map((name) => ({
      names: [name],
      load: () => exported(name, import('./memory/display.js')),
    })),
    { names: ['d', 'readmemory'], load: () => exported('d', import('./memory/readmemory.js')) },
    { names: ['dc'], load: () => exported('dc', import('./memory/readmemory.js')) },
  ],
  'Process and runtime': [
    { names: ['threads', 'setthread'], load: () => import('./runtime/threads.js') },
    { names: ['runaway'], load: () => import('./runtime/runaway.js') },
    { names: ['handle'], load: () => import('./runtime/handle.js') },
    { names: ['modules', 'lm'], load: () => import('./runtime/modules.js') },
    { names: ['clrmodules', 'assemblies'], load: () => import('./runtime/clrmodules.js') },
    { names: ['eeversion'], load: () => import('./runtime/eeversion.js') },
    { names: ['runtimes', 'setruntime'], load: () => import('./runtime/runtimes.js') },
    { names: ['look'], load: () => import('./runtime/look.js') },
    { names: ['sosstatus'], load: () => import('./runtime/sosstatus.js') },
  ],
  ...LIVE_GROUPS,
  Scripts: [
    { names: ['logopen', '.logopen'], load: () => import('./scripts/logopen.js') },
    { names: ['logclose', '.logclose'], load: () => import('./scripts/logclose.js') },
    { names: ['>'], load: () => import('./scripts/record.js') },
  ],
  'This tool': [
    { names: ['help', 'soshelp'], load: () => import('./help.js') },
    { names: ['setsymbolserver'], load: () => import('./setsymbolserver.js') },
  ],
};

/** The debugger's commands do not count, so that `!stop` and `!next` in an expression stay negations. */
export function isCommandName(word: string): boolean {
  return Object.entries(COMMAND_GROUPS).some(
    ([heading, group]) => !(heading in LIVE_GROUPS) && group.some(({ names }) => names.includes(word.toLowerCase())),
  );
}

/** For a file that defines several commands. */
async function exported<Name extends string>(
  name: Name,
  file: Promise<Record<Name, Command>>,
): Promise<{ default: Command }> {
  return { default: (await file)[name] };
}

export function findCommand(word: string): CommandEntry {
  const name = word.replace(/^!/, '').toLowerCase();
  const entries = Object.values(COMMAND_GROUPS).flat();
  const entry = entries.find(({ names }) => names.includes(name));
  if (entry) return entry;
  if (LIVE_COMMANDS.includes(name))
    throw needsLiveProcess(name, '"sos debug" has no command of this name either; "help" lists those that it has.');
  const advice = ADVICE.find(([pattern]) => pattern.test(name))?.[1];
  if (advice) throw new UsageError(`unknown command "${name}". ${advice}`);
  const nearest = suggestion(name, [...entries.flatMap(({ names }) => names), '.foreach', 'exit']);
  throw new UsageError(`unknown command "${name}".${nearest || ' "sos help" lists the commands.'}`);
}
