// What `sosstatus` says of each dump.
import { describe, expect, it } from 'vitest';
import { runSos } from '../support/run-sos.js';
import type { MatrixEntry } from './harness.js';

/** createdump leaves nothing that tells its two small kinds apart. */
const KIND_SHOWN: Record<string, string> = {
  crash: 'full',
  'single-file': 'full',
  mini: 'mini or triage',
  triage: 'mini or triage',
};

export function files(entry: MatrixEntry): void {
  describe('files', () => {
    it('sosstatus says what the dump is, and which engine reads it', async () => {
      const status = await entry.dump('objects').json('sosstatus');
      const isWindows = entry.platform.startsWith('win');
      expect(status).toMatchObject({
        format: isWindows ? 'minidump' : 'elf-core',
        kind: KIND_SHOWN[entry.kind] ?? entry.kind,
        os: isWindows ? 'windows' : 'linux',
        architecture: entry.platform.split('-').at(-1),
        truncation: null,
        runtime: {
          version: expect.stringMatching(`^${entry.major}\\.0\\.`),
          isSingleFile: entry.kind === 'single-file',
        },
        engine: entry.engine,
        engineReason: expect.stringContaining(entry.engine === 'dac' ? 'the builtin engine' : 'knows this runtime'),
        ...(entry.hasHeap && { gc: { server: entry.server, regions: entry.regions } }),
      });
      // The createdump of .NET 6 leaves out some of an app's metadata.
      if (entry.major > 6) expect(status.missingFiles.filter(({ kind }: any) => kind === 'assembly')).toEqual([]);
    });

    if (entry.needsBinaries && entry.hasHeap) {
      it('without --binaries, the assembly that is wanted is named once by each command', async () => {
        const { path } = entry.dump('objects');
        const app = entry.source === 'fresh' ? /[\\/]Objects\.dll/g : /\\Shop\.dll/g;
        const { stdout } = await runSos([path, '--json', 'sosstatus']);
        expect(JSON.parse(stdout).missingFiles).toContainEqual({
          kind: 'assembly',
          path: expect.stringMatching(app.source),
        });
        for (const command of ['dumpheap -stat', 'clrstack -all']) {
          const { status, stderr } = await runSos([path, command]);
          expect([status, stderr.match(app)?.length]).toEqual([4, 1]);
          expect(stderr).not.toContain('lacks their metadata');
        }
      });
    }
  });
}
