import { beforeAll, describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { type FreshFixture, freshFixture } from '../../support/fixtures.js';
import { asciiOnly } from '../../support/dotnet-dump-tables.js';
import { wordLines } from '../../support/lines.js';
import { sosJson, sosText } from '../../support/run-sos.js';
import { depthFirst, expectExceptionAsThrown, SAMPLES, simpleName } from '../../support/thread-facts.js';
import { BOTH_ENGINES, sosThreadLines } from './engines.js';

describe.skipIf(!hasDotnet).each(BOTH_ENGINES)('on the %s engine', (engine) => {
  const options = ({ binaries }: FreshFixture) => ['--engine', engine, '--binaries', binaries];
  const json = (fixture: FreshFixture, command: string) => sosJson(fixture.path, command, ...options(fixture));
  const text = (fixture: FreshFixture, command: string) => sosText(fixture.path, command, ...options(fixture));

  describe('after an unhandled exception on a second thread', () => {
    let fixture: FreshFixture;
    const sample = (name: string) => fixture.facts.exceptions[name];

    beforeAll(() => {
      fixture = freshFixture('exceptions-unhandled');
      fixture.ask(['clrthreads', 'dumpexceptions', 'dumpexceptions -type order', `pe ${sample('async').address}`]);
    });

    it('pe starts on the thread that crashed, and prints the whole chain', async () => {
      const { thread, exceptions, failFast } = await json(fixture, 'pe');
      expect([thread.osId, thread.name, failFast]).toEqual([fixture.facts.threads.last, 'last', undefined]);
      expect(exceptions.map(({ message }) => message)).toEqual(
        depthFirst(sample('inner')).map(({ message }) => message),
      );
    });

    it.each(SAMPLES)('pe -lines gives the %s exception as the program saw it', async (name) => {
      expectExceptionAsThrown(await json(fixture, `pe -lines ${sample(name).address}`), sample(name));
    });

    it('pe has the frames of dotnet-dump, which adds 1 to some instruction pointers', async () => {
      const command = `pe ${sample('async').address}`;
      const frames = (printed: string) =>
        [...printed.matchAll(/^ +(\w{16}) (\w{16}) (.*)\+0x(\w+)$/gm)].map(([, sp, ip, place, offset]) => ({
          sp,
          place,
          start: parseInt(ip, 16) - parseInt(offset, 16),
        }));
      const expected = frames(fixture.answer(command));
      expect(expected).toHaveLength(sample('async').frames.length);
      expect(frames(await text(fixture, command))).toEqual(expected);
    });

    it('pe marks where an exception was thrown again, and keeps a remote trace', async () => {
      const print = (name: string) => text(fixture, `pe ${sample(name).address}`);
      expect(await print('rethrown')).toMatch(/Catch\(.*\n +--- End of stack trace.*\n.*ExceptionDispatchInfo.Throw/);
      expect((await print('async')).match(/--- End of stack trace/g)).toHaveLength(2);
      expect(await print('remote')).toMatch(/RemoteStackTrace: +at Far.Away\(\)\n +at Far.Main\(\)\n/);
    });

    it('pe -nested gives the exceptions in flight, newest first', async () => {
      const printed = await text(fixture, `setthread -t ${fixture.facts.threads.nested} !pe -nested`);
      const addresses = [...printed.matchAll(/^Exception object: (\w+)/gm)].map(([, digits]) => parseInt(digits, 16));
      expect(addresses).toEqual(['newest', 'middle', 'outermost'].map((name) => Number(sample(name).address)));
    });

    it('clrthreads shows the exceptions that dotnet-dump shows', async () => {
      expect(sosThreadLines(await text(fixture, 'clrthreads'))).toEqual(sosThreadLines(fixture.answer('clrthreads')));
    });

    it.each(['dumpexceptions', 'dumpexceptions -type order'])('%s lists what dotnet-dump lists', async (command) => {
      const listed = (printed: string) =>
        wordLines(asciiOnly(printed)).filter((line) => /^[0-9a-f]{12} |^Total/.test(line));
      expect(listed(await text(fixture, command))).toEqual(listed(fixture.answer(command)));
    });

    it('dumpexceptions gives the message and the method that threw, also for a trace through dynamic code', async () => {
      const { exceptions } = await json(fixture, 'dumpexceptions');
      for (const { address, message, frames } of SAMPLES.map(sample)) {
        const listed = exceptions.find((exception) => exception.address === address);
        expect([listed.message, listed.method && simpleName(listed.method)]).toEqual([
          message,
          frames[0]?.method ?? null,
        ]);
      }
    });
  });

  describe('after Environment.FailFast', () => {
    it('pe gives the text and the caller', async () => {
      const fixture = freshFixture('exceptions-failfast');
      const printed = await text(fixture, 'pe');
      expect(wordLines(printed)).toContain(`Message: ${fixture.facts.reason}`);
      expect(printed).toContain('Environment.FailFast was called by Exceptions.Program.End(System.String)');
    });

    it('pe also gives the exception that was passed', async () => {
      const fixture = freshFixture('exceptions-failfast-exception');
      const { failFast, exceptions } = await json(fixture, 'pe');
      expect(failFast.message).toBe(fixture.facts.reason);
      expect(exceptions.slice(1).map(({ address }) => address)).toEqual(
        depthFirst(fixture.facts.exceptions.inner).map(({ address }) => address),
      );
    });

    it('pe gives the text of a failed assertion, not its heading', async () => {
      const fixture = freshFixture('exceptions-assert');
      expect((await json(fixture, 'pe')).failFast.message.split('\n')[0]).toBe(fixture.facts.reason);
    });
  });
});
