import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { isLocalPath } from '../../../src/images/locate/local-path.js';
import { buildCore } from '../../support/dump-builder.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildElf } from '../../support/dump-builder-images.js';
import { runSos } from '../../support/run-sos.js';

const { folder, write } = scratchFolder();

function link(name: string, target: string): string {
  symlinkSync(target, join(folder, name));
  return join(folder, name);
}

describe.runIf(process.platform === 'linux')('a path that a dump records', () => {
  const file = write('deep/er/App.dll', 'content');

  it('may lead through links, as the system would follow them', () => {
    link('short', 'deep/er');
    for (const path of [file, `${folder}/short/App.dll`, `${folder}/short/../er/./App.dll`, link('App.dll', file)])
      expect([path, isLocalPath(path)]).toEqual([path, true]);
  });

  // Each of the first five names the file above, so only its route is held against it.
  it.each<[string, () => string]>([
    ['is spelled as a share', () => `/${file}`],
    ['is a link to what is spelled as a share', () => link('share', `/${file}`)],
    ['goes through /proc', () => `/proc/self/root${file}`],
    ['is a link into /proc', () => `${link('root', '/proc/self/root')}${file}`],
    ['climbs into /dev and out again', () => `${folder}/${'../'.repeat(30)}dev/..${file}`],
    ['is a ring of links', () => link('ring', 'ring')],
    ['is relative', () => 'package.json'],
  ])('is not looked at if it %s', (_, path) => {
    expect(isLocalPath(path())).toBe(false);
  });

  it('does not make sos wait on a pipe, or on a link to one', async () => {
    const pipe = join(folder, 'libcoreclr.so');
    execFileSync('mkfifo', [pipe]);
    for (const path of [pipe, link('deep/libcoreclr.so', pipe)]) {
      const core = buildCore({
        files: [{ path, start: 0x1_0000, end: 0x9_0000, offset: 0 }],
        segments: [{ start: 0x1_0000, bytes: buildElf() }],
      });
      expect((await runSos([write('core', core), '--binaries', folder, 'dumpheap'])).status).toBe(3);
    }
  });
});
