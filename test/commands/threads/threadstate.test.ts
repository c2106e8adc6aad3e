import { describe, expect, it } from 'vitest';
import { committedFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path } = committedFixture('objects');

describe('threadstate', () => {
  it("names the bits in SOS's words", async () => {
    expect((await sosJson(path, 'threadstate 3021220')).flags).toEqual([
      'Legal to Join',
      'Background',
      'CLR Owns',
      'Fully initialized',
      'Thread Pool Worker Thread',
      'Interruptible',
    ]);
    expect(await sosText(path, 'threadstate 0x80000001')).toBe('    Thread Abort Requested\n    Detached\n');
    expect(await sosText(path, 'threadstate 0')).toBe("    No thread states for '0'\n");
  });

  it.each(['threadstate', 'threadstate nonsense', 'threadstate 100000000'])('refuses "%s"', async (command) => {
    expect((await runSos([path, command])).status).toBe(2);
  });
});
