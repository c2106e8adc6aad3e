import type { Debugger } from '../../debugger/debugger.js';
import type { PrintedEvent } from '../../debugger/event-filters.js';
import type { Session } from '../../session/session.js';
import { needsLiveProcess } from '../foreign-commands.js';
import { defineCommand } from '../framework/command.js';
import { oneOf, optional } from '../framework/parameters.js';

type LiveMode = PrintedEvent | 'JitOptimizations';

const LIVE_MODES: Readonly<Record<LiveMode, string>> = {
  ModuleLoads: 'print each module that loads',
  ClassLoads: 'print each class that loads',
  AppDomainLoads: 'print the creation of the application domain',
  ThreadEvents: 'print each thread that starts or ends',
  LoggingMessages: 'print what Debug.WriteLine and Debugger.Log write',
  JitOptimizations: 'let the JIT optimise your modules that load from now on',
};
const LIVE_NAMES = Object.keys(LIVE_MODES) as LiveMode[];

export default defineCommand({
  summary: 'Show or set Just My Code for all stacks, and what the debugger prints',
  details: [
    'With "mode jmc 1", stacks fold the frames that are not your own code, and up and down pass over them.',
    'The other modes are those of "sos debug":',
    ...LIVE_NAMES.map((name) => `  ${name}: ${LIVE_MODES[name]}`),
  ],
  needs: 'dump',
  isSetting: true,
  parameters: {
    name: optional(
      oneOf<'jmc' | LiveMode>({
        jmc: 'jmc',
        JustMyCode: 'jmc',
        ...Object.fromEntries(LIVE_NAMES.map((name) => [name, name])),
      }),
      'jmc, or a mode of the debugger',
    ),
    value: optional(oneOf({ 0: false, 1: true, off: false, on: true }), '1 or 0'),
  },

  async run({ name, value }, context): Promise<{ justMyCode: boolean; debugger?: Record<string, boolean> }> {
    const { debugger: owner, session = owner?.lastSession } = context as { debugger?: Debugger; session?: Session };
    if (name !== undefined && name !== 'jmc') {
      if (!owner) throw needsLiveProcess(`mode ${name}`);
      if (value !== undefined) await setLiveMode(owner, name, value);
    } else if (value !== undefined) {
      if (session) session.justMyCode = value;
      else owner?.requireDebuggee();
    }
    const isOn = (mode: LiveMode): boolean | undefined =>
      mode === 'JitOptimizations' ? owner?.settings.mayOptimize : owner?.events.printed.has(mode);
    return {
      justMyCode: session?.justMyCode ?? false,
      ...(owner && { debugger: Object.fromEntries(LIVE_NAMES.map((mode) => [mode, isOn(mode) ?? false])) }),
    };
  },

  text: ({ justMyCode, debugger: live }, { name }) => [
    ...((name ?? 'jmc') === 'jmc'
      ? [justMyCode ? 'jmc=1: stacks fold what is not your own code' : 'jmc=0: stacks show every frame']
      : []),
    ...LIVE_NAMES.filter((mode) => live && (name ?? mode) === mode).map(
      (mode) => `${mode}=${live?.[mode] ? '1:' : '0: do not'} ${LIVE_MODES[mode]}`,
    ),
  ],
});

async function setLiveMode({ settings, events, debuggee }: Debugger, mode: LiveMode, isOn: boolean): Promise<void> {
  if (mode === 'JitOptimizations') settings.mayOptimize = isOn;
  else events.printed[isOn ? 'add' : 'delete'](mode);
  await events.applyTo(debuggee);
}
