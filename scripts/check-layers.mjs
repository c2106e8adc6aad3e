// Fails when a file in src/ imports from a layer above its own, or when the subfolders of a layer import each other.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import ts from 'typescript';

/** The folders of an inner list stand side by side, and do not import each other. */
const TOP_DOWN = [
  'cli',
  'index',
  'library',
  'output',
  'commands',
  'triage',
  'session',
  'execution',
  'heap',
  'dac',
  'images',
  ['minidump', 'processes'],
  'common',
];

/** The layers whose subfolders are held to that. The files at a layer's top count as one more folder. */
const WITHOUT_CYCLES = ['cli', 'triage'];

const layerOf = (path) => path.split(sep)[0].replace(/\.[jt]s$/, '');

const depthOf = (path) => TOP_DOWN.findIndex((layers) => [layers].flat().includes(layerOf(path)));

const folderOf = (path) => dirname(path).split(sep).slice(0, 2).join('/');

const faults = [];
const importsOfFolder = new Map();
for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const depth = depthOf(file);
  if (depth < 0) faults.push(`src/${file} is in no layer`);
  for (const { fileName } of ts.preProcessFile(readFileSync(join('src', file), 'utf8')).importedFiles) {
    if (!/^\..*\.js$/.test(fileName)) continue;
    const imported = join(dirname(file), fileName);
    if (layerOf(imported) !== layerOf(file) && depthOf(imported) <= depth)
      faults.push(`src/${file} imports from a layer that is not below its own: ${fileName}`);
    const [from, to] = [file, imported].map(folderOf);
    if (from !== to) importsOfFolder.set(from, (importsOfFolder.get(from) ?? new Set()).add(to));
  }
}
for (const [folder, imports] of importsOfFolder) {
  if (!WITHOUT_CYCLES.includes(folder.split('/')[0])) continue;
  // The loop also visits what it adds.
  const reached = new Set(imports);
  for (const next of reached) for (const further of importsOfFolder.get(next) ?? []) reached.add(further);
  if (reached.has(folder)) faults.push(`src/${folder} is part of a cycle of imports`);
}
console.log(faults.join('\n') || 'Imports point down the layers.');
process.exitCode = faults.length > 0 ? 1 : 0;
