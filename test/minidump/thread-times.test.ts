import { expect, it } from 'vitest';
import { openDumpFile } from '../../src/minidump/open.js';

// The values are those of the dump's ThreadInfoList stream and header, as Python's struct module reads them.
it('reads the processor time and the age of a thread in a Windows dump', async () => {
  const dump = await openDumpFile('dumps/shop-10.0-win-x64-heap.dmp.gz');
  try {
    expect(dump.threads.slice(0, 2)).toMatchObject([
      { osId: 276, times: { cpuMs: 60 + 90, ageMs: 1_797_728_603_000 - 1_797_728_538_862 } },
      { osId: 280, times: { cpuMs: 0 } },
    ]);
  } finally {
    dump.close();
  }
});
