// The specs of all fixtures: each file of dumps/catalogue exports those of one program. docs/testing.md lists the keys.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { dumpsFolder } from './cache.mjs';

const folder = join(dumpsFolder, 'catalogue');
const files = readdirSync(folder).filter((file) => file.endsWith('.mjs'));
const modules = await Promise.all(files.map((file) => import(pathToFileURL(join(folder, file)).href)));

export const specs = modules.flatMap((module) =>
  Object.entries(module.default).map(([name, spec]) => ({ kind: 'heap', ...spec, name })),
);

export function specNamed(name) {
  const found = specs.filter((spec) => spec.name === name);
  if (found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`Two files of dumps/catalogue declare the fixture ${name}.`);
  throw new Error(`There is no fixture ${name}. There are: ${specs.map((spec) => spec.name).join(', ')}.`);
}
