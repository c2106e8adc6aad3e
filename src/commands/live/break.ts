import { CommandError, UsageError } from '../../common/errors.js';
import type { Debugger } from '../../debugger/debugger.js';
import { parseLocation } from '../../debugger/symbols/parse-location.js';
import type { Location } from '../../debugger/symbols/locations.js';
import { currentFrame } from '../frames/current-frame.js';
import { requireSourcePlace } from '../frames/source.js';
import { defineCommand } from '../framework/command.js';
import { asCount, asText, optional, repeatable } from '../framework/parameters.js';
import { counted } from '../framework/text.js';
import { breakpointRows, breakpointsText } from './breakpoint-rows.js';

const FORM =
  /^(?<place>.+?)(?:\s+thread\s+(?<thread>\S+))?(?:\s+if\b\s*(?<condition>.*?))?(?:\s+thread\s+(?<last>\w+))?$/is;

export const breakAt = defineCommand({
  summary: 'Set a breakpoint, or list the breakpoints',
  details: [
    'A place is [file:]line, or a method: Method, Class::Method or Namespace.Class.Method. A method may have module! in',
    'front, and (parameter types) or :offset after it, where the offset is in its IL. Every overload gets the breakpoint.',
    'After the place, "thread <n>" stops only that thread, by its index or its OS id with 0x, and "if <expression>" stops',
    'only when the expression is true, as in: break Cart.cs:41 if order.Total > 100',
    'A breakpoint is unbound until its module loads, and lasts from one run to the next.',
  ],
  needs: 'debugger',
  parameters: { expression: optional(asText, 'The place, then perhaps a thread and a condition') },

  async run({ expression }, { debugger: owner }) {
    if (expression === undefined) return breakpointRows(owner.breakpoints.all);
    const parts: Partial<Record<string, string>> = FORM.exec(expression.trim())?.groups ?? {};
    const { place = '', thread = parts.last, condition } = parts;
    if (condition === '') throw new UsageError('break: a condition is missing after "if".');
    const location = /^\d+$/.test(place) ? await inCurrentFile(owner, Number(place)) : parseLocation(place);
    const osId = thread === undefined ? undefined : await threadNamed(owner, thread);
    return breakpointRows([await owner.breakpoints.add({ location, condition, thread: osId })]);
  },

  text: breakpointsText,
  rows: ({ breakpoints }) => breakpoints,
});

export const remove = defineCommand({
  summary: 'Delete some breakpoints, or all',
  needs: 'debugger',
  parameters: { ids: repeatable(optional(asCount, 'Their numbers, as "break" lists them')) },
  async run({ ids }, { debugger: { breakpoints } }) {
    const deleted = ids.length > 0 ? [...new Set(ids)] : breakpoints.all.map(({ id }) => id);
    await breakpoints.remove(deleted);
    return { deleted };
  },
  text: ({ deleted }) => [`Deleted ${counted(deleted.length, 'breakpoint')}.`],
});

async function inCurrentFile(owner: Debugger, line: number): Promise<Location> {
  const session = await owner.requireDebuggee().session();
  const { document } = requireSourcePlace(currentFrame(session, await session.openRuntime()));
  return parseLocation(`${document.path}:${line}`);
}

export async function threadNamed(owner: Debugger, word: string): Promise<number> {
  const { threads } = (await owner.requireDebuggee().session()).dump;
  const wanted = asCount(word);
  const thread = (/^0x/i.test(word) ? undefined : threads.at(wanted)) ?? threads.find(({ osId }) => osId === wanted);
  if (!thread) throw new CommandError(`there is no thread ${word}. "threads" lists them.`);
  return thread.osId;
}
