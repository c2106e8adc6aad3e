// Usage: node scripts/generate-layout.mjs <dump> <major version> [folder of the runtime, unless the dump is full]
// Writes the layout table of the dump's runtime from its contract descriptor. A default heap dump lacks the
// descriptor, so the builtin engine carries these tables, and finds each global through its slot in g_dacTable.
import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { format, resolveConfig } from 'prettier';

const DAC_TABLE_SLOTS = 128;
const OBJECT_ELEMENT_TYPE = 0x1c;

const [dumpPath, majorVersion, ...directories] = process.argv.slice(2);
if (!majorVersion) {
  console.error('Usage: node scripts/generate-layout.mjs <dump> <major version> [folder of the runtime]');
  process.exit(2);
}

const modules = [
  'minidump/open',
  'minidump/memory',
  'images/module-image',
  'dac/target/runtime-module',
  'dac/target/find-descriptor',
  'images/locate/backed-memory',
  'images/locate/binary-locator',
];
const { outputFiles } = await build({
  stdin: { contents: modules.map((name) => `export * from './${name}.ts';`).join('\n'), resolveDir: 'src' },
  bundle: true,
  format: 'esm',
  platform: 'node',
  write: false,
  // A module that is loaded from data has no URL of its own.
  define: { 'import.meta.url': JSON.stringify(import.meta.url) },
});
const sos = await import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString('base64')}`);

const dump = await sos.openDumpFile(dumpPath);
const binaries = new sos.BinaryLocator({ directories, warn: console.error });
const memory = new sos.Memory(sos.backedMemory(dump, binaries), dump.pointerSize);
const target = { dump, memory, binaries, runtimeModule: sos.findRuntimeModule(dump) };
const { structs, constants, globals } = sos.descriptorInDump(target) ?? sos.descriptorFromFile(target);

// g_dacTable has the array of predefined array types where the descriptor has one element of it.
const variables = {
  ...globals,
  PredefinedArrayTypes: globals.ObjectArrayMethodTable - OBJECT_ELEMENT_TYPE * dump.pointerSize,
};
const dacTable = sos.findExport(memory, target.runtimeModule, 'g_dacTable');
const slots = Array.from({ length: DAC_TABLE_SLOTS }, (_, slot) => memory.pointer(dacTable + slot * dump.pointerSize));
const dacTableSlots = Object.fromEntries(
  Object.entries(variables)
    .map(([name, address]) => [name, slots.indexOf(address)])
    .filter(([, slot]) => slot >= 0),
);

const file = `src/dac/layout/generated/${majorVersion}-${dump.os}-${dump.architecture}.ts`;
// A function is compiled only when it is called, so a run pays nothing for the tables of other platforms.
const text = `// Written by scripts/generate-layout.mjs.
import type { LayoutTable } from '../layout.js';

export default (): LayoutTable => (${JSON.stringify({ structs, constants, dacTableSlots })});`;
writeFileSync(file, await format(text, { ...(await resolveConfig(file)), parser: 'typescript' }));
console.log(`Wrote ${file}`);
