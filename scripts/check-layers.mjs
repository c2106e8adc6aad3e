// Fails when a file in src/ imports from a layer that is not below its own, or when a folder is part of an import cycle.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import ts from 'typescript';

/** The layers of one line do not import each other. */
const TOP_DOWN = [
  ['cli', 'index'],
  ['output'],
  ['commands'],
  ['library'],
  ['triage', 'debugger'],
  ['session'],
  ['expressions'],
  ['bcl'],
  ['threads'],
  ['code'],
  ['native-memory'],
  ['heap'],
  ['dac'],
  ['images'],
  ['processes'],
  ['minidump'],
  ['common'],
];

const partsOf = (path) => path.replace(/\.[jt]s$/, '').split(sep);
const depthOf = ([layer]) => TOP_DOWN.findIndex((line) => line.includes(layer));
/** The file, or the folder around it, that stands at this level of a path. A folder ends in a slash. */
const entryAt = (parts, level) => parts.slice(0, level + 1).join('/') + (level < parts.length - 1 ? '/' : '');

const faults = [];
/** The imports between the entries of each folder. */
const importsOf = new Map();
for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const from = partsOf(file);
  if (depthOf(from) < 0) faults.push(`src/${file} is in no layer`);
  for (const { fileName } of ts.preProcessFile(readFileSync(join('src', file), 'utf8')).importedFiles) {
    if (!/^\..*\.js$/.test(fileName)) continue;
    const to = partsOf(join(dirname(file), fileName));
    if (to[0] !== from[0] && depthOf(to) <= depthOf(from)) faults.push(`src/${file} may not import ${fileName}`);
    const level = from.findIndex((_, index) => entryAt(from, index) !== entryAt(to, index));
    const [importer, imported] = [from, to].map((parts) => entryAt(parts, level));
    importsOf.set(importer, (importsOf.get(importer) ?? new Set()).add(imported));
  }
}
for (const [entry, imports] of importsOf) {
  // The loop also visits what it adds.
  const reached = new Set(imports);
  for (const next of reached) for (const further of importsOf.get(next) ?? []) reached.add(further);
  if (entry.endsWith('/') && reached.has(entry)) faults.push(`src/${entry} is part of a cycle of imports`);
}
console.log(faults.join('\n') || 'Imports point down the layers, and no folder is part of a cycle.');
process.exitCode = faults.length > 0 ? 1 : 0;
