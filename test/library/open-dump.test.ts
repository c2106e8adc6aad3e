import { closeSync, openSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ClosedError, MissingMemoryError, NotADumpError, openDump, SosError, UsageError } from '../../src/index.js';
import { openDumpFile } from '../../src/minidump/open.js';
import { withAssemblies } from '../../src/session/truncation.js';
import { parseAddresses } from '../support/dotnet-dump-tables.js';
import { committedFixture } from '../support/fixtures.js';
import { openForFile, openForTest } from './open.js';

const objects = committedFixture('objects');
const { path, gzipPath, facts, answer } = objects;
const shared = openForFile(objects);

describe('openDump', () => {
  it('gives threads, objects and totals', async () => {
    const { dump, runtime } = await openForTest({ path });
    expect(runtime).toMatchObject({ engine: 'builtin', version: facts.runtime.version });
    expect(Array.from(runtime.objects({ generation: 'gen2' }), ({ address }) => address)).toEqual(
      parseAddresses(answer('dumpheap -gen gen2 -short')),
    );
    const { type, count, methodTable } = facts.groups.workers;
    expect(runtime.statistics({ type })).toContainEqual(
      expect.objectContaining({ type, count, methodTable: Number(methodTable) }),
    );
    expect(dump.isPartial).toBe(false);
  });

  it('has the managed names of threads before the runtime is asked for', async () => {
    const dump = await openDump(path);
    await dump.close();
    for (const { osId, name } of facts.threads.slice(0, 2)) expect(dump.threads).toContainEqual({ osId, name });
  });

  it('rejects what is no dump with status 3', async () => {
    const error = await openDump('package.json').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SosError);
    expect(error).toBeInstanceOf(NotADumpError);
    expect(error.status).toBe(3);
  });

  it('reads memory, and throws where the dump has none', () => {
    const { address, methodTable } = facts.objects.everything;
    expect(new DataView(shared.dump.readMemory(address, 8).buffer).getBigUint64(0, true)).toBe(BigInt(methodTable));
    expect(() => shared.dump.readMemory(8, 8)).toThrow(MissingMemoryError);
  });
});

describe('a filter', () => {
  it.each([
    [{ typ: 'String' }, 'filter has no key typ. Did you mean type?'],
    [{ generation: 2 }, 'filter.generation must be one of gen0, gen1, gen2, loh, poh, foh, and is 2.'],
    [{ generation: 'gen3' }, 'and is "gen3"'],
    [{ type: /String/ }, 'and is a regular expression'],
    [{ minSize: '100' }, 'filter.minSize must be a number'],
    [{ maxSize: NaN }, 'filter.maxSize must be a number'],
    [{ methodTable: 8 }, 'is not a method table'],
    [{ isLive: 1 }, 'true or false'],
    ['System.String', 'filter must be an object'],
    [{ where: 'a +' }, 'a +'],
    [{ type: 'Gen2Item', where: 'NoSuchField > 1' }, 'NoSuchField'],
  ])('is refused at the call if it is %j', (filter: any, message) => {
    expect(() => shared.runtime.objects(filter)).toThrow(SosError);
    expect(() => shared.runtime.statistics(filter)).toThrow(message);
  });

  it('takes undefined for a condition that is not given', () => {
    const filter = { type: facts.groups.gen2.type, generation: undefined };
    expect([...shared.runtime.objects(filter)]).toHaveLength(facts.groups.gen2.count);
  });
});

describe('an iterable', () => {
  it('can be read twice, also while it is being read', () => {
    const { runtime } = shared;
    const { intArray, plainObject } = facts.objects;
    const iterables: Iterable<unknown>[] = [
      runtime.objects({ generation: 'loh' }),
      runtime.roots(plainObject.address),
      runtime.referrers(plainObject.address),
      runtime.read(intArray.address).items(),
    ];
    for (const iterable of iterables) {
      const { length } = [...iterable];
      expect(length).toBeGreaterThan(0);
      expect(Array.from(iterable, () => [...iterable].length)).toEqual(Array(length).fill(length));
    }
  });

  it('is still an iterator', () => {
    const iterator = shared.runtime.objects({ generation: 'gen2' }) as IterableIterator<{ address: number }>;
    const addresses = [iterator.next(), iterator.next()].map(({ value }) => value.address);
    expect(addresses).toEqual(parseAddresses(answer('dumpheap -gen gen2 -short')).slice(0, 2));
  });
});

describe('after close', () => {
  it('every use throws, though another dump has the descriptor', async () => {
    const { dump, runtime } = await openForTest(objects);
    const value = runtime.read(facts.objects.intArray.address);
    const [thread] = runtime.threads();
    const [frame] = thread.stack();
    const type = value.getType()!;
    const all = runtime.objects();
    const halfRead = [all, value.items()].map((iterable) => iterable[Symbol.iterator]());
    for (const iterator of halfRead) iterator.next();
    await dump.close();
    await openForTest(committedFixture('stacks'));

    const methodsOf = (owner: object) => Object.values(owner).filter((member) => typeof member === 'function');
    const uses = [
      ...[runtime, thread, frame, type].flatMap(methodsOf),
      ...halfRead.map((iterator) => () => iterator.next()),
      ...[() => [...all], () => value.value, () => value.fields(), () => value.items(), () => String(value)],
      ...[() => dump.readMemory(value, 8), () => dump.registers(thread)],
    ];
    for (const use of uses) expect(use).toThrow(ClosedError);
    for (const use of [dump.runtime, dump.triage, () => dump.run('threads')])
      await expect(use()).rejects.toThrow(ClosedError);
  });

  it('the calls that were made before still finish', async () => {
    const { dump } = await openForTest(objects);
    const [document] = await Promise.all([dump.run('eeversion'), dump.close()]);
    expect(JSON.stringify(document)).toContain(facts.runtime.version);
  });

  it("the dump's memory never reads the file that has taken its descriptor", async () => {
    const dump = await openDumpFile(path);
    const views = [dump, withAssemblies(dump, [])];
    dump.close();
    const reused = openSync(path, 'r');
    for (const view of views) {
      expect(() => view.memory.read(dump.ranges[0].start, new Uint8Array(8))).toThrow(ClosedError);
      expect(() => view.fileDescriptor).toThrow(ClosedError);
    }
    dump.close();
    closeSync(reused);
  });
});

describe('a signal', () => {
  const reason = new Error('enough');

  it.each(['before', 'while'])('stops the opening %s the dump is unpacked', async (moment) => {
    const controller = new AbortController();
    if (moment === 'before') controller.abort(reason);
    const opening = openDump(gzipPath, { signal: controller.signal, onProgress: () => controller.abort(reason) });
    await expect(opening).rejects.toBe(reason);
  });

  it('stops a loop at its next item, and every later call', async () => {
    const controller = new AbortController();
    const { dump, runtime } = await openForTest(objects, { signal: controller.signal });
    const iterator = runtime.objects()[Symbol.iterator]();
    iterator.next();
    controller.abort(reason);
    expect(() => iterator.next()).toThrow(reason);
    await expect(dump.triage()).rejects.toBe(reason);
  });

  it('of one call stops that call at a report of progress, and leaves the dump usable', async () => {
    const controller = new AbortController();
    let onProgress = () => {};
    const { dump } = await openForTest(objects, { onProgress: () => onProgress() });
    onProgress = () => controller.abort(reason);
    const command = 'dumpheap -gen gen2 -short';
    await expect(dump.run(command, { signal: controller.signal })).rejects.toBe(reason);
    const { objects: found } = await dump.run<{ objects: unknown[] }>(command);
    expect(found).toHaveLength(parseAddresses(answer(command)).length);
  });

  it('must be one', async () => {
    await expect(openDump(path, { signal: new AbortController() as any })).rejects.toThrow(UsageError);
  });
});
