// The dac engine on Windows, where mscordaccore.dll is the oracle for the builtin engine's reading of Windows dumps.
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { exactVersion, runtimePack } from '../../dumps/lib/runtimes.mjs';
import { freshFixture } from '../support/fixtures.js';
import { isExhaustive } from '../support/needs.js';
import { runSos } from '../support/run-sos.js';
import { startSymbolServer } from '../support/symbol-server.js';
import type { WindowsHost } from './host.js';

const COMMANDS = [
  ...['clrthreads', 'clrstack -all', 'syncblk', 'dumpdomain', 'eeheap -gc', 'dumpheap -stat', 'gchandles'],
  ...['finalizequeue', 'dumpheap -type Stacks.', 'thread nested-catch', 'pe -nested'],
  ...['thread billing', 'clrstack -a', 'dso'],
];

const packOf = (version: string): string => runtimePack(exactVersion(version), 'win-x64');
const fixtureOn = (version: string) => freshFixture(`stacks@${version}+windows+full`);

/** A PE file's key on a symbol server, read from its header. */
function serverIdOf(bytes: Buffer): string {
  const header = bytes.readUInt32LE(0x3c);
  const [timestamp, size] = [8, 80].map((offset) => bytes.readUInt32LE(header + offset).toString(16));
  return timestamp.padStart(8, '0').toUpperCase() + size;
}

export function declareDacTests(windows: () => WindowsHost): void {
  /** The runtime in `C:\dotnet` is .NET 10, and is the only one that counts as installed. */
  const sosOn = (version: string, ...args: string[]) =>
    windows().sos([windows().share(fixtureOn(version).path), ...args]);

  describe('the dac engine', () => {
    it.each(isExhaustive ? ['10.0', '8.0', '9.0', '11.0'] : ['10.0'])(
      'agrees with builtin on .NET %s',
      async (version) => {
        const { path, binaries } = fixtureOn(version);
        const chosen = version === '10.0' ? [] : ['--dac', windows().share(packOf(version))];
        const commands = COMMANDS.join('; ');
        const theirs = await sosOn(
          version,
          '--engine',
          'dac',
          ...chosen,
          '--binaries',
          windows().share(binaries),
          commands,
        );
        const ours = await runSos([path, '--engine', 'builtin', '--binaries', binaries, commands]);
        expect(theirs).toMatchObject({ status: 0, stderr: '' });
        // The DAC of .NET 11 no longer gives the system domain.
        const comparable = version === '11.0' ? ours.stdout.replace(/^System Domain:[^]*?^-+\n/m, '') : ours.stdout;
        expect(comparable).toBe(theirs.stdout);
      },
    );

    it.skipIf(!isExhaustive).each(['6.0', '7.0'])('opens a dump of .NET %s', async (version) => {
      const { path, facts, binaries } = freshFixture(`objects@${version}+windows+full`);
      const options = ['--dac', windows().share(packOf(version)), '--binaries', windows().share(binaries)];
      const commands = 'clrstack; dumpheap -stat; gcroot -type Objects.Gen2Item; triage';
      const { status, stdout, stderr } = await windows().sos([windows().share(path), ...options, commands]);
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      expect(stdout).toContain('Objects.Program.Main() [/src/objects/Program.cs');
      expect(stdout).toMatch(new RegExp(` ${facts.groups.gen2.count} +\\S+ Objects\\.Gen2Item\n`));
      expect(stdout).toContain(`Found ${facts.groups.gen2.count} live objects`);
    });

    it('loads no DAC from --binaries, from beside the dump or from the path in the dump', async () => {
      const { path, binaries } = fixtureOn('10.0');
      const folder = windows().share(binaries);
      const args = [windows().share(path), '--binaries', folder, '--engine', 'dac', 'clrthreads'];
      const { status, stderr } = await windows().sos(args, { env: { DOTNET_ROOT: 'C:\\nothing' } });
      expect(status).toBe(3);
      expect(stderr).toContain(
        `no DAC for the dump's runtime (build id ${serverIdOf(readFileSync(join(binaries, 'coreclr.dll')))})`,
      );
    });

    it('refuses a DAC that lies beside another runtime', async () => {
      mkdirSync(windows().local('other'));
      cpSync(join(windows().runtime, 'mscordaccore.dll'), windows().local('other/mscordaccore.dll'));
      cpSync(join(windows().runtime, 'clrjit.dll'), windows().local('other/coreclr.dll'));
      const { status, stderr } = await sosOn('10.0', '--engine', 'dac', '--dac', 'C:\\other', 'clrthreads');
      expect(status).toBe(3);
      expect(stderr).toContain('C:\\other\\mscordaccore.dll is for another runtime');
    });

    it.skipIf(!isExhaustive)('fetches the DAC from a symbol server', async () => {
      const bytesOf = (name: string) => readFileSync(join(windows().runtime, name));
      const id = serverIdOf(bytesOf('coreclr.dll'));
      const files = ['coreclr.dll', 'mscordaccore.dll'].map((name) => [`${name}/${id}/${name}`, bytesOf(name)]);
      const server = await startSymbolServer(Object.fromEntries(files));
      onTestFinished(() => server.stop());
      const args = [
        windows().share(fixtureOn('10.0').path),
        '--symbol-server',
        server.url(),
        '--engine',
        'dac',
        'syncblk',
      ];
      const env = { DOTNET_ROOT: 'C:\\nothing', XDG_CACHE_HOME: 'C:\\fetched' };
      expect((await windows().sos(args, { env })).stdout).toContain('Stacks.Ledger');
    });
  });
}
