// Usage: node dumps/foreign/windows.mjs <runtime> full|heap|crash
// Makes a dump of Shop on Windows x64 under Wine, and dotnet-dump's answers for it, in .cache/foreign.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachePath, dumpsFolder } from '../lib/cache.mjs';
import { capture } from '../lib/capture.mjs';
import { askDotnetDumpOnWindows } from '../lib/dotnet-dump.mjs';
import { exactVersion, runtimePack } from '../lib/runtimes.mjs';
import { dotnetPath, linkFiles, neutralFolder, run } from '../lib/tools.mjs';
import { WINDOWS } from '../lib/windows-dotnet.mjs';

const NEWEST_FRAMEWORK = 10;
const KINDS = {
  full: { kind: 'full' },
  heap: { kind: 'heap' },
  crash: { kind: 'full', args: ['crash'], crash: true, debugger: 'second-chance' },
};
const COMMANDS = [
  ...['eeversion', 'dumpheap -stat', 'dumpheap -gen gen2 -short', 'clrthreads', 'clrstack -all', 'setthread 0'],
  ...['pe -nested', 'syncblk', 'eeheap -gc', 'gchandles', 'dumpasync'],
];

const [version, kind] = process.argv.slice(2);
if (!KINDS[kind]) {
  console.error('Usage: node dumps/foreign/windows.mjs <runtime, such as 10.0 or 10.0.12> full|heap|crash');
  process.exit(2);
}
const major = parseInt(version);
const name = `shop-${major}.0-${WINDOWS}${kind === 'full' ? '' : `-${kind}`}`;
const runtime = exactVersion(version);
const output = cachePath('foreign');
const work = neutralFolder();
try {
  const [source, app, binaries] = ['shop', 'app', 'binaries'].map((part) => join(work, part));
  cpSync(join(dumpsFolder, 'foreign', 'shop'), source, { recursive: true });
  const properties = [`-p:Net=${Math.min(major, NEWEST_FRAMEWORK)}.0`, '-p:UseAppHost=false'];
  run(dotnetPath(), ['publish', source, '-o', app, '--disable-build-servers', ...properties]);
  const path = join(work, `${name}.dmp`);
  await capture({ name, assembly: 'Shop', platform: WINDOWS, runtime, ready: /READY/, ...KINDS[kind] }, app, { path });

  linkFiles([app, runtimePack(runtime, WINDOWS)], binaries);
  const ask = (commands) => askDotnetDumpOnWindows(path, commands, binaries);
  const [listing] = ask(['dumpheap -type Shop.']).values();
  const aboutObjects = ['Shop.Receipt', 'Shop.Order'].flatMap((type) =>
    ['gcroot', 'objsize', 'dumpobj'].map((command) => `${command} ${firstOf(type, listing)}`),
  );
  const session = Array.from(ask([...COMMANDS, ...aboutObjects]), ([command, answer]) => `> ${command}\n${answer}`);
  mkdirSync(output, { recursive: true });
  writeFileSync(join(output, `${name}.txt`), session.join(''));
  run('xz', ['-1', path]);
  cpSync(`${path}.xz`, join(output, `${name}.dmp.xz`));
  cpSync(app, join(output, `${name}-binaries`), { recursive: true });
  console.log(join(output, `${name}.dmp.xz`));
} finally {
  rmSync(work, { recursive: true, force: true });
}

/** The address of the first object of a type, from the two tables of dumpheap. */
function firstOf(type, listing) {
  const rows = listing.split('\n').map((line) => line.trim().split(/\s+/));
  const [methodTable] = rows.find((cells) => cells.length === 4 && cells[3] === type);
  return rows.find((cells) => cells.length === 3 && cells[1] === methodTable)[0];
}
