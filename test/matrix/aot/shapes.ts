// Native AOT has a core library of its own, so the shapes are held against its symbols too.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isAmong } from '../../../src/heap/shapes/field.js';
import { DECLARED_SHAPES } from '../../../src/heap/shapes/shape.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

const SOURCE = join(import.meta.dirname, '../../../src');
/** Only commands about IL and domains read these. */
const FOR_IL = /^System\.Runtime(Type|(Type|Method|Field)Handle)$/;

export async function expectShapesToFit(fixture: string, major: number): Promise<void> {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  for (const path of files.map((name) => join(SOURCE, name)))
    if (readFileSync(path, 'utf8').includes('defineShape(')) await import(path);
  const { path, binaries } = freshFixture(fixture);
  const { session, clr } = await openProcess(path, 'auto', [binaries]);
  const misfits: string[] = [];
  let count = 0;
  for (const { type, assembly, fields = {} } of DECLARED_SHAPES) {
    const homes = clr.access.modules
      .list()
      .filter((it) => ['System.Private.CoreLib', assembly].includes(clr.images.assemblyName(it)));
    for (const [module, name] of homes.flatMap((home) => [type].flat().map((each) => [home, each] as const))) {
      const metadata = clr.images.metadata(module)!;
      const token = metadata.findTypeDef(name);
      const own = token ? metadata.fieldsOf(token).map((field) => metadata.field(field).name) : [];
      const loaded = token ? clr.types.find(clr.access.types.definedType(module.address, token)) : undefined;
      const inherited = loaded?.parent?.fields.map((field) => field.name) ?? [];
      // The symbols do not tell a generic class's base through its definition.
      if (name.includes('`') || FOR_IL.test(name) || own.length + inherited.length === 0) continue;
      count++;
      for (const { names, versions = {} } of Object.values(fields)) {
        const isThere = names.some((each) => own.includes(each) || inherited.includes(each));
        if (!isThere && isAmong(versions, major) && !versions.isNotInAot) misfits.push(`${name}.${names[0]}`);
      }
    }
  }
  await session.close();
  expect(count).toBeGreaterThan(30);
  expect(misfits).toEqual([]);
}
