import { CommandError } from '../../common/errors.js';
import { groupBy } from '../../common/group-by.js';
import { hex, prefixedHex } from '../../common/hex.js';
import type { Dump, DumpHandle } from '../../minidump/dump.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asText, flag, option, optional } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { counted, grouped, measuredTable, row, widest } from '../framework/text.js';

const HANDLE_WIDTH = 8;

export default defineCommand({
  summary: "List the process's handles to files, events, mutexes and other objects of Windows",
  details: ['"gchandles" lists the handles of the GC.'],
  needs: 'dump',
  parameters: {
    stat: flag('Only the totals by type'),
    type: option('TYPE', asText, 'Only handles of this type, such as File, Event or Mutant'),
    handle: optional(asAddress, 'Only this handle'),
  },

  run({ stat, type, handle }, { session: { dump } }) {
    const chosen = requireHandles(dump).filter(
      (each) =>
        (handle ?? each.handle) === each.handle && (type ?? each.type).toLowerCase() === each.type.toLowerCase(),
    );
    if (handle !== undefined && chosen.length === 0)
      throw new CommandError(`the process has no ${type ? `${type} ` : ''}handle ${prefixedHex(handle)}.`);
    const types = Array.from(
      groupBy(chosen, (each) => each.type),
      ([name, { length }]) => ({ type: name, count: length }),
    );
    const rows = chosen.map((each) => ({
      ...each,
      handle: asHex(each.handle),
      access: asHex(each.access),
      state: stateOf(each, dump),
    }));
    return { handles: stat ? undefined : rows, types: types.sort((a, b) => a.count - b.count), count: chosen.length };
  },

  *text({ handles = [], types, count }, { handle: wanted }) {
    const widths = [HANDLE_WIDTH, -widest(['Type', ...types.map(({ type }) => type)])];
    if (handles.length > 0) yield row(widths, 'Handle', 'Type', 'Object');
    for (const { handle, type, name, state } of handles)
      yield row(widths, hex(handle.value), type, [name, state && `(${state})`].filter(Boolean).join(' '));
    if (wanted !== undefined) return;
    if (handles.length > 0) yield '';
    if (count > 0)
      yield* measuredTable(
        ['Count', 'Type'],
        types.map((total) => [grouped(total.count), total.type]),
      );
    yield `Total ${counted(count, 'handle')}`;
  },

  rows: ({ handles, types }) => handles ?? types,
});

function requireHandles(dump: Dump): readonly DumpHandle[] {
  const handles = dump.handles?.();
  if (handles) return handles;
  throw new CommandError(
    dump.os === 'windows'
      ? 'the dump was written without handles. Task Manager and "procdump -ma" record them.'
      : 'only a Windows dump records the handles of its process.',
  );
}

function stateOf(
  { type, osId, processId, isSignaled, count, maximumCount }: DumpHandle,
  dump: Dump,
): string | undefined {
  if (isSignaled !== undefined) return isSignaled ? 'set' : 'not set';
  if (count !== undefined) return `${count} of ${maximumCount} free`;
  if (osId === undefined) return undefined;
  const thread = `thread ${prefixedHex(osId)}${processId === dump.processId ? '' : ` of process ${processId}`}`;
  return type === 'Thread' ? thread : `owned by ${thread}`;
}
