// Builds, runs and dumps the fixture programs. See docs/testing.md.
import { rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { specNamed, specs } from './lib/catalogue.mjs';
import { commit } from './lib/committed.mjs';
import { dotnetDump } from './lib/dotnet-dump.mjs';
import { freshFolder, makeFresh } from './lib/fresh.mjs';

const USAGE = `Usage: node dumps/make.mjs [options] [names]

Makes the named fixtures in .cache/ and prints each dump's path; a committed one is also rewritten in dumps/.
With no names, makes every fixture and leaves dumps/ alone.

  --cache-only  leave dumps/ alone
  --force       take the dump again, even if the cache has it
  --list        print the names of all fixtures
  --tools       only install dotnet-dump, and print its path`;

async function main() {
  const flags = ['cache-only', 'force', 'list', 'tools', 'help'];
  const { values, positionals: names } = parseArgs({
    options: Object.fromEntries(flags.map((flag) => [flag, { type: 'boolean' }])),
    allowPositionals: true,
  });
  if (values.help) return console.log(USAGE);
  if (values.tools) return console.log(dotnetDump().path);
  if (values.list) return specs.forEach((spec) => console.log(spec.name + (spec.committed ? ' (committed)' : '')));

  const mayCommit = names.length > 0 && !values['cache-only'];
  for (const spec of names.length > 0 ? names.map(specNamed) : specs) {
    if (values.force) rmSync(freshFolder(spec), { recursive: true, force: true });
    const fresh = await makeFresh(spec);
    console.log(spec.committed && mayCommit ? commit(spec, fresh) : fresh.path);
  }
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
