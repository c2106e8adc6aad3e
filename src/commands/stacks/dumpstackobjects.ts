import { CommandError, ifReadable, UsageError } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import { readableObject } from '../../bcl/value-preview.js';
import { stackObjects } from '../../threads/stacks/stack-objects.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, optional } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { row, shortAddress } from '../framework/text.js';
import { displaySuffix } from '../shared/values.js';
import { threadReference } from '../shared/thread-reference.js';
import { currentManagedThread, threadHeading } from './current-thread.js';

const WIDTHS = [16, 16];

export default defineCommand({
  summary: "List the objects that the current thread's registers and stack point to",
  details: ['This scans raw memory, so a stale slot may name an object that is no longer in use.'],
  needs: 'runtime',
  parameters: {
    verify: flag('Has no effect: every object is verified'),
    start: optional(asAddress, 'Scan this range, and not the whole stack'),
    end: optional(asAddress, 'The end of the range'),
  },

  run({ start, end }, { session, clr }) {
    if ((start === undefined) !== (end === undefined))
      throw new UsageError('dumpstackobjects: give both ends of the range.');
    const thread = currentManagedThread(session, clr);
    const [low, high] =
      start !== undefined && end !== undefined ? [start, end].sort((a, b) => a - b) : stackInUse(thread);
    if (start !== undefined && !clr.dump.ranges.some((range) => range.start < high && range.end > low)) {
      throw new CommandError(`the dump holds no memory between ${prefixedHex(low)} and ${prefixedHex(high)}.`);
    }
    const objects = stackObjects(clr, thread.native?.registers ?? {}, low, high).map(({ place, object }) => ({
      register: typeof place === 'string' ? place : null,
      slot: typeof place === 'string' ? null : asHex(place),
      address: asHex(object.address),
      type: object.type.name,
      display: ifReadable(() => readableObject(object)),
    }));
    return { thread: threadReference(thread), objects };
  },

  *text({ thread, objects }) {
    yield threadHeading(thread);
    yield row(WIDTHS, 'SP/REG', 'Object', 'Name');
    for (const { register, slot, address, type, display } of objects) {
      yield row(WIDTHS, register ?? shortAddress(slot), shortAddress(address), type + displaySuffix({ display }));
    }
  },

  rows: ({ objects }) => objects,
});

/** A thread that handles a stack overflow runs on another stack, and has used all of its own. */
function stackInUse({ clr, record, native }: ManagedThread): [Address, Address] {
  const bounds = clr.access.stacks.bounds(record.osId);
  if (!bounds?.end) throw new CommandError(`the runtime has not recorded the stack of thread 0x${hex(record.osId)}.`);
  const sp = native?.stackPointer ?? 0;
  return [sp >= bounds.start && sp < bounds.end ? sp : bounds.start, bounds.end];
}
