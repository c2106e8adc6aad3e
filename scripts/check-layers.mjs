// Fails when a file in src/ imports from a layer above its own.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import ts from 'typescript';

const TOP_DOWN = [
  'cli',
  'index',
  'library',
  'output',
  'commands',
  'analysis',
  'session',
  'execution',
  'heap',
  'dac',
  'images',
  'minidump',
  'common',
];

const layerOf = (path) => path.split(sep)[0].replace(/\.[jt]s$/, '');

const faults = [];
for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const depth = TOP_DOWN.indexOf(layerOf(file));
  if (depth < 0) faults.push(`src/${file} is in no layer`);
  for (const { fileName } of ts.preProcessFile(readFileSync(join('src', file), 'utf8')).importedFiles) {
    if (/^\..*\.js$/.test(fileName) && TOP_DOWN.indexOf(layerOf(join(dirname(file), fileName))) < depth) {
      faults.push(`src/${file} imports upward: ${fileName}`);
    }
  }
}
console.log(faults.join('\n') || 'Imports point down the layers.');
process.exitCode = faults.length > 0 ? 1 : 0;
