import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { dumpsFolder } from '../../dumps/lib/cache.mjs';
import { specNamed } from '../../dumps/lib/catalogue.mjs';
import { openCommitted } from '../../dumps/lib/committed.mjs';
import { freshFolder, openFresh } from '../../dumps/lib/fresh.mjs';
import { run } from '../../dumps/lib/tools.mjs';

export interface Fixture {
  /** The dump, not compressed. */
  path: string;
  /** What the program reported about itself. Addresses are "0x…" strings. */
  facts: any;
  /** A folder with the program's own files. The one that it ran in is gone. */
  binaries?: string;
  /** What dotnet-dump prints for the command. */
  answer(command: string): string;
}

export interface CommittedFixture extends Fixture {
  gzipPath: string;
  /** The commands that `answer` knows. */
  commands: string[];
}

export interface FreshFixture extends Fixture {
  binaries: string;
  /** A full dump of the same moment, if the spec asks for one. */
  twinPath?: string;
  /** An earlier dump of the same process, if the spec asks for one. */
  earlierPath?: string;
  /** `answer` for many commands, in one run of dotnet-dump. Answers are cached with the dump. */
  ask(commands: string[]): string[];
}

/** A dump from dumps/. Needs no .NET. */
export const committedFixture = (name: string): CommittedFixture => openCommitted(name);

/** A dump made on this machine, on first use. Needs `hasDotnet`, so call it in a test or hook, not in `describe`. */
export function freshFixture(name: string): FreshFixture {
  const spec = specNamed(name);
  // Node starts sooner without certificates, and only dotnet uses the network.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  if (!existsSync(freshFolder(spec)))
    run(process.execPath, [join(dumpsFolder, 'make.mjs'), '--cache-only', name], { env });
  return openFresh(spec);
}
