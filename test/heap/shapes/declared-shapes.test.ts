// Holds every shape in src against the metadata of each runtime's own files, so a type need not be loaded in any dump.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { aspNetCorePack } from '../../../dumps/lib/aspnet-core.mjs';
import { exactVersion, runtimePack } from '../../../dumps/lib/runtimes.mjs';
import { memoize } from '../../../src/common/memo.js';
import { type FieldShape, isAmong } from '../../../src/heap/shapes/field.js';
import { DECLARED_SHAPES, type ShapeSpec } from '../../../src/heap/shapes/shape.js';
import { ElementType } from '../../../src/images/metadata/element-type.js';
import { Metadata } from '../../../src/images/metadata/metadata.js';
import { parseFieldSignature } from '../../../src/images/metadata/signature.js';
import { Table, tableOf } from '../../../src/images/metadata/tokens.js';
import { PeImage } from '../../../src/images/pe/pe-image.js';
import { sourceOf } from '../../images/metadata/writer.js';
import { hasDotnet } from '../../support/dotnet.js';

const SOURCE = join(import.meta.dirname, '../../../src');
const CORE_LIBRARY = 'System.Private.CoreLib';
const STATIC = 0x10;

const RUNTIMES = [
  ...['6.0', '7.0', '8.0.0', '8.0', '9.0', '10.0', '11.0'].map((version) => [exactVersion(version), 'linux-x64']),
  ['10.0.12', 'win-x64'],
];

/** The folders in which a shape's assembly is looked for. A shape of another framework needs its pack here. */
const foldersOf = (version: string, platform: string): string[] => [
  runtimePack(version, platform),
  aspNetCorePack(version),
];

/** Assemblies that come with no runtime. The tests of their readers show that these shapes fit. */
const PACKAGES =
  /^(xunit\.|Npgsql$|FSharp\.Core$|Microsoft\.EntityFrameworkCore$|(Microsoft|System)\.Data\.SqlClient$)/;

function openMetadata(path: string): Metadata {
  const source = sourceOf(readFileSync(path));
  const image = new PeImage(source, 0, 'flat');
  return new Metadata(source, image.positionOf(image.metadata!.rva), image.metadata!.size);
}

/** With those of its bases in the same assembly, its own first. */
function fieldsOf(metadata: Metadata, typeDef: number) {
  const fields = [];
  for (let type = typeDef; type !== 0 && tableOf(type) === Table.TypeDef; type = metadata.typeDef(type).extends)
    fields.push(...metadata.fieldsOf(type).map((token) => metadata.field(token)));
  return fields;
}

/** The ways in which the runtime may store a field. */
function storageOf(metadata: Metadata, signature: Buffer): number[] {
  const declared = parseFieldSignature(signature);
  const type = declared.kind === 'generic' ? declared.type : declared;
  if (type.kind === 'typeParameter') return [ElementType.Class, ElementType.ValueType];
  if (type.kind === 'pointer' || type.kind === 'byref' || type.kind === 'functionPointer') return [ElementType.Ptr];
  if (type.kind === 'primitive' && type.elementType !== ElementType.String && type.elementType !== ElementType.Object)
    return [type.elementType];
  if (type.kind !== 'named' || !type.isValueType) return [ElementType.Class];
  // A value type of another assembly may be an enum.
  if (tableOf(type.token) !== Table.TypeDef) return [ElementType.ValueType, ElementType.I4];
  const underlying = fieldsOf(metadata, type.token).find(({ name }) => name === 'value__');
  return underlying ? storageOf(metadata, underlying.signature) : [ElementType.ValueType];
}

function misfitsOf(spec: ShapeSpec, assemblies: Metadata[], major: number): string[] {
  const names = [spec.type].flat();
  const types = names.flatMap((name) =>
    assemblies.flatMap((metadata) => {
      const token = metadata.findTypeDef(name);
      return token ? [{ name, metadata, fields: fieldsOf(metadata, token) }] : [];
    }),
  );
  if (types.length === 0 && names.length > 0) return [`${names[0]} is missing`];
  return types.flatMap(({ name, metadata, fields }) => {
    const check = (isStatic: boolean) => (shape: FieldShape<unknown>) => {
      const isThere = fields.some(
        (field) =>
          shape.names.includes(field.name) &&
          ((field.flags & STATIC) !== 0) === isStatic &&
          storageOf(metadata, field.signature).some((elementType) => shape.accepts(elementType)),
      );
      return isThere || !isAmong(shape.versions ?? {}, major)
        ? []
        : `${name}.${shape.names[0]} is missing or of another type`;
    };
    return [
      ...Object.values(spec.fields ?? {}).flatMap(check(false)),
      ...Object.values(spec.statics ?? {}).flatMap(check(true)),
    ];
  });
}

describe.skipIf(!hasDotnet)('the declared shapes', () => {
  beforeAll(async () => {
    const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
    for (const path of files.map((name) => join(SOURCE, name)))
      if (readFileSync(path, 'utf8').includes('defineShape(')) await import(path);
  });

  it('name each type once', () => {
    const names = DECLARED_SHAPES.filter(({ isStructural }) => !isStructural).flatMap(({ type }) => type);
    expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
  });

  it.each(RUNTIMES)('all fit .NET %s on %s', (version, platform) => {
    const major = parseInt(version);
    const assemblyNamed = memoize((name: string) =>
      foldersOf(version, platform)
        .map((folder) => join(folder, `${name}.dll`))
        .filter(existsSync)
        .map(openMetadata),
    );
    const specs = DECLARED_SHAPES.filter(
      (spec) => isAmong(spec, major) && (!spec.os || platform.startsWith('win')) && !PACKAGES.test(spec.assembly ?? ''),
    );
    const assembliesOf = ({ assembly }: ShapeSpec) => [CORE_LIBRARY, assembly ?? []].flat().flatMap(assemblyNamed);
    expect(specs.map(({ type }) => type)).toContain('System.Collections.Generic.List`1');
    expect(specs.flatMap((spec) => misfitsOf(spec, assembliesOf(spec), major))).toEqual([]);
  });
});
