import Ajv from 'ajv';
import { expect, it, onTestFinished } from 'vitest';
import { execute, type Host } from '../../src/commands/execute.js';
import { Interrupted } from '../../src/common/errors.js';
import { AnswerReporter } from '../../src/common/reporter.js';
import { Session } from '../../src/session/session.js';
import { parseAddresses } from '../support/dotnet-dump-tables.js';
import { committedFixture } from '../support/fixtures.js';
import { sosJson } from '../support/run-sos.js';

const objects = committedFixture('objects');
const stacks = committedFixture('stacks');

async function hostOf({ path, binaries }: typeof objects): Promise<Host> {
  const reporter = new AnswerReporter();
  const session = await Session.open(path, { engine: 'auto', binaries: [binaries!] }, reporter);
  onTestFinished(() => session.close());
  return { reporter, openSession: async () => session };
}

it('takes typed input, and gives the data that --json prints', async () => {
  const { data, ...completeness } = await execute(await hostOf(objects), 'dh', { gen: 'gen2', min: 24, live: false });
  expect((data.objects as any[]).map(({ address }) => Number(address))).toEqual(
    parseAddresses(objects.answer('dumpheap -gen gen2 -short')),
  );
  expect({ command: 'dumpheap', ...data, ...completeness }).toEqual(await sosJson(objects.path, 'dumpheap -gen 2'));
});

it('takes an address as a number or as text', async () => {
  const host = await hostOf(objects);
  const { addresses, type } = objects.facts.groups.workers;
  for (const object of [addresses[0], Number(addresses[0])])
    expect((await execute(host, 'dumpobj', { object })).data).toMatchObject({ address: addresses[0], type });
});

it('keeps the warnings of one answer from the next', async () => {
  const host = await hostOf(objects);
  expect(await execute(host, 'db', { address: 0 })).toMatchObject({ isPartial: true, warnings: [expect.any(String)] });
  expect(await execute(host, 'eeversion')).toMatchObject({ isPartial: false, warnings: [] });
});

it('runs on the thread and frame of the request, and leaves the current ones alone', async () => {
  const host = await hostOf(stacks);
  const session = await host.openSession();
  const before = session.currentThread;
  const { osId, method } = stacks.facts.threads.values;
  const { data } = await execute(host, 'where', {}, { thread: osId });
  const frame = (data.frames as any[]).findIndex((it) => it.method.includes(method));
  expect(frame).toBeGreaterThan(0);
  expect(JSON.stringify((await execute(host, 'frame', {}, { thread: osId, frame })).data)).toContain(method);
  expect([session.currentThread, session.frameNumber]).toEqual([before, undefined]);
});

it('stops when it is cancelled, and answers rightly afterwards', async () => {
  const host = await hostOf(objects);
  let polls = 0;
  await expect(execute(host, 'dumpheap', { stat: true }, { isCancelled: () => ++polls > 2 })).rejects.toThrow(
    Interrupted,
  );
  const { type, count } = objects.facts.groups.workers;
  expect((await execute(host, 'dumpheap', { stat: true })).data.statistics).toContainEqual(
    expect.objectContaining({ type, count }),
  );
});

it.each([
  ['dumpheap', { stats: true }, 'there is no parameter stats'],
  ['dumpheap', { stat: 'yes' }, 'stat must be true or false'],
  ['dumpheap', { min: -1 }, 'is not a whole number'],
  ['dumpheap', { gen: 'old' }, 'is not one of'],
  ['dumpheap', { type: 5 }, 'type must be text'],
  ['dumpobj', {}, '<object> is missing'],
])('refuses %s with %j, as its schema does', async (name, input, message) => {
  const host = await hostOf(objects);
  await expect(execute(host, name, input)).rejects.toThrow(message);
  const [{ inputSchema }] = (await execute(host, 'help', { command: name })).data.commands as any[];
  const isValid = new Ajv({ allowUnionTypes: true }).compile(inputSchema);
  expect([isValid(input), isValid(name === 'dumpobj' ? { object: '0x10' } : { stat: true, min: 1 })]).toEqual([
    false,
    true,
  ]);
});

it('writes no file for a host that keeps no transcript', async () => {
  await expect(execute(await hostOf(objects), 'logclose')).rejects.toThrow('only the command line');
});
