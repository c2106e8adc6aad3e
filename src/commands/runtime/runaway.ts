import { CommandError, ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { threadWithOsId } from '../../threads/managed-thread.js';
import { activityOf } from '../../triage/evidence/activity.js';
import { placeText } from '../../triage/evidence/plain-names.js';
import { defineCommand } from '../framework/command.js';
import { measuredTable } from '../framework/text.js';
import { runtimeIfAny } from '../shared/optional-runtime.js';

const HEAD = ['DBG', 'OSID', 'Total', 'User', 'Kernel', 'Elapsed', 'Thread'];

export default defineCommand({
  summary: 'List the threads by the processor time that each has used, the busiest first',
  details: ['Times are in seconds. Elapsed is the time since the thread began, and may be up to a second short.'],
  needs: 'dump',
  parameters: {},

  async run(_, { session }) {
    const { dump } = session;
    const timed = dump.threads.flatMap(({ times, ...thread }, index) => (times ? { ...thread, times, index } : []));
    if (timed.length === 0) {
      throw new CommandError(
        dump.os === 'windows'
          ? 'the dump was written without the times of its threads. Task Manager and "procdump -ma" record them.'
          : 'only a Windows dump records the times of its threads.',
      );
    }
    const clr = await runtimeIfAny(session);
    const threads = timed.map(({ index, osId, name, times: { cpuMs, kernelMs, ageMs } }) => {
      const managed = clr && ifReadable(() => threadWithOsId(clr, osId));
      const { location, call = null } = (managed && ifReadable(() => activityOf(managed))) ?? {};
      return {
        index,
        osId,
        name: managed?.name() ?? name ?? null,
        cpuMs,
        userMs: kernelMs === undefined ? null : cpuMs - kernelMs,
        kernelMs: kernelMs ?? null,
        ageMs,
        place: location ? placeText(location) : call,
      };
    });
    return { threads: threads.sort((a, b) => b.cpuMs - a.cpuMs) };
  },

  text: ({ threads }) =>
    measuredTable(
      HEAD,
      threads.map(({ index, osId, name, cpuMs, userMs, kernelMs, ageMs, place }) => [
        String(index),
        hex(osId),
        ...[cpuMs, userMs, kernelMs, ageMs].map((ms) => (ms === null ? '-' : (ms / 1000).toFixed(3))),
        [name && `"${name}"`, place && `in ${place}`].filter(Boolean).join(' '),
      ]),
    ),

  rows: ({ threads }) => threads,
});
