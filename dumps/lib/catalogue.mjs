// The specs of all fixtures: each file of dumps/catalogue exports those of one program. docs/testing.md lists the keys.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { asAot } from './aot.mjs';
import { dumpsFolder } from './cache.mjs';
import { exactVersion } from './runtimes.mjs';
import { DEFAULT_WINDOWS_RUNTIME, WINDOWS } from './windows-dotnet.mjs';

const folder = join(dumpsFolder, 'catalogue');
const files = readdirSync(folder).filter((file) => file.endsWith('.mjs'));
const modules = await Promise.all(files.map((file) => import(pathToFileURL(join(folder, file)).href)));

export const specs = modules.flatMap((module) =>
  Object.entries(module.default).map(([name, spec]) => ({
    kind: 'heap',
    ...spec,
    ...(spec.runtime && { runtime: exactVersion(spec.runtime) }),
    name,
  })),
);

const VARIANTS = {
  // Without the last two, the runtime may start with a single heap.
  server: { env: { DOTNET_gcServer: '1', DOTNET_GCHeapCount: '2', DOTNET_GCDynamicAdaptationMode: '0' } },
  workstation: { env: { DOTNET_gcServer: '0' } },
  segments: { env: { DOTNET_GCName: 'libclrgc.so' } },
  // Under Wine, the one program that runs on after its dump does not get through its collection.
  windows: { platform: WINDOWS, twin: false, resume: undefined },
  ...Object.fromEntries(['first-chance', 'second-chance'].map((chance) => [chance, { debugger: chance, crash: true }])),
  'single-file': { singleFile: true, kind: 'full', twin: false },
  aot: { aot: true, kind: 'full', twin: false },
  ...Object.fromEntries(
    ['heap', 'full', 'mini', 'triage', 'gcore', 'kernel'].map((kind) => [kind, { kind, twin: false }]),
  ),
};

/** `stacks`, or a variation on it: `stacks@9.0.4`, `stacks+mini`, `stacks@8.0+server+segments`. */
export function specNamed(name) {
  const [head, ...variants] = name.split('+');
  const [base, asked] = head.split('@');
  const isOnWindows = variants.includes('windows');
  const version = asked ?? (isOnWindows ? (declaredSpec(base).runtime ?? DEFAULT_WINDOWS_RUNTIME) : undefined);
  if (base === name) return declaredSpec(name);
  let spec = { ...declaredSpec(base), committed: false, ...(version && { runtime: exactVersion(version) }) };
  for (const variant of variants) {
    if (!VARIANTS[variant]) throw new Error(`There is no +${variant}. There are: ${Object.keys(VARIANTS).join(', ')}.`);
    spec = { ...spec, ...VARIANTS[variant], env: { ...spec.env, ...VARIANTS[variant].env } };
  }
  // Only the DAC of .NET 10 needs a twin.
  if (version && parseInt(version) !== 10) spec.twin = false;
  if (variants.includes('aot')) spec = asAot(spec);
  return { ...spec, name: [version ? `${base}@${spec.runtime}` : base, ...variants].join('+') };
}

function declaredSpec(name) {
  const found = specs.filter((spec) => spec.name === name);
  if (found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`Two files of dumps/catalogue declare the fixture ${name}.`);
  throw new Error(`There is no fixture ${name}. There are: ${specs.map((spec) => spec.name).join(', ')}.`);
}
