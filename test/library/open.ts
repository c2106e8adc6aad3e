import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { type DumpFile, openDump, type OpenOptions, type Runtime } from '../../src/index.js';

interface Source {
  path: string;
  binaries?: string;
}

async function open({ path, binaries }: Source, options?: OpenOptions) {
  const dump = await openDump(path, { binaries: binaries ? [binaries] : [], ...options });
  return { dump, runtime: await dump.runtime() };
}

/** Closes the dump when the test ends. */
export async function openForTest(source: Source, options?: OpenOptions) {
  const opened = await open(source, options);
  onTestFinished(() => opened.dump.close());
  return opened;
}

/** One dump for all tests of the file. Its members are there once the tests run. */
export function openForFile(source: Source) {
  const opened = {} as { dump: DumpFile; runtime: Runtime };
  beforeAll(async () => void Object.assign(opened, await open(source)));
  afterAll(() => opened.dump.close());
  return opened;
}
