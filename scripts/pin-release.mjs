// Writes test/release/baseline from the checkout of a release, in which `npm ci` has run. Needs the .NET SDK.
//   node scripts/pin-release.mjs <checkout>
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { formsOf } from '../test/release/surface/flags.mjs';
import { keysOnCommittedDumps, keysOnFreshDumps } from '../test/release/surface/invocations.mjs';
import { programIn } from '../test/release/surface/program.mjs';
import { hasNamespaces } from '../test/support/namespaces.mjs';

if (process.argv.length !== 3) throw new Error('Name the checkout of a release.');
if (!hasNamespaces) throw new Error('The keys of sos ps can be pinned only where unshare can make a user namespace.');
const checkout = resolve(process.argv[2]);
const baseline = (file) => resolve('test/release/baseline', file);
const save = (file, data) => writeFileSync(baseline(file), `${JSON.stringify(data, null, 1)}\n`);

function rollUpDeclarations() {
  const packageJsonFullPath = join(checkout, 'package.json');
  const entry = join(checkout, JSON.parse(readFileSync(packageJsonFullPath, 'utf8')).types);
  const configObject = {
    projectFolder: checkout,
    mainEntryPointFilePath: entry,
    newlineKind: 'lf',
    compiler: {
      overrideTsconfig: {
        compilerOptions: { strict: true, module: 'nodenext', lib: ['esnext'], types: [] },
        files: [entry],
      },
    },
    dtsRollup: { enabled: true, untrimmedFilePath: baseline('library.d.ts') },
  };
  const config = ExtractorConfig.prepare({ configObject, packageJsonFullPath });
  if (!Extractor.invoke(config, { localBuild: true }).succeeded)
    throw new Error('The declarations cannot be rolled up.');
}

/** The keys that are not pinned already. */
function without(keys, pinned) {
  const rest = Object.entries(keys).map(([subject, paths]) => [
    subject,
    Object.fromEntries(
      Object.entries(paths).filter(
        ([path, types]) => (pinned[subject]?.[path] ?? 'null') === 'null' && pinned[subject]?.[path] !== types,
      ),
    ),
  ]);
  return Object.fromEntries(rest.filter(([, paths]) => Object.keys(paths).length > 0));
}

const sos = programIn(checkout);
rollUpDeclarations();
copyFileSync(join(checkout, 'schema/triage.schema.json'), baseline('triage.schema.json'));
save('forms.json', formsOf(sos));
const committed = await keysOnCommittedDumps(sos);
save('keys.json', committed);
save('keys-on-fresh-dumps.json', without(await keysOnFreshDumps(sos), committed));
