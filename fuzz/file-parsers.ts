// The readers of files, asked for all that they can give, on real files in which bytes that they read are changed.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ifReadable } from '../src/common/errors.js';
import { ElfImage } from '../src/images/elf/elf-image.js';
import { IldasmFormatter } from '../src/images/il/ildasm-formatter.js';
import { decodeInstructions } from '../src/images/il/instructions.js';
import { listingLines } from '../src/images/il/listing.js';
import { readMethodBody } from '../src/images/il/method-body.js';
import { sosSignatureText } from '../src/images/il/sos-signature.js';
import { ModuleFile } from '../src/images/locate/module-file.js';
import { Metadata } from '../src/images/metadata/metadata.js';
import { makeToken, Table } from '../src/images/metadata/tokens.js';
import { findExport, moduleIdentity, openImage } from '../src/images/module-image.js';
import { PortablePdb } from '../src/images/pdb/portable-pdb.js';
import { PeImage } from '../src/images/pe/pe-image.js';
import { importCells, manifestMetadata } from '../src/images/pe/ready-to-run.js';
import { kindOf } from '../src/minidump/dump-kind.js';
import type { Dump } from '../src/minidump/dump.js';
import { openDumpFile } from '../src/minidump/open.js';
import { readAotProgram, readDwarf } from './aot-parsers.js';
import { readsOf, saveDamaged, withDamage } from './files.js';
import { chooseDamage, describeDamage } from './mutations.js';
import type { Sample, Target } from './target.js';

/** A damaged table may claim millions of rows. */
const ROWS_READ = 48;

export function fileTargets(samples: readonly Sample[]): Target[] {
  const dumps = (extension: string) => samples.map(({ path }) => path).filter((path) => path.endsWith(extension));
  const binaries = (extension: string) =>
    [...new Set(samples.map((sample) => sample.binaries))].flatMap((folder) =>
      readdirSync(folder)
        .filter((file) => file.endsWith(extension))
        .sort()
        .map((file) => join(folder, file)),
    );
  return [
    target('minidump', 16, dumps('.dmp'), withDump(kindOf)),
    target('elf-core', 16, dumps('.core'), withDump(kindOf)),
    target('pe-images', 4, dumps('.dmp'), withDump(readImages)),
    target('elf-images', 4, dumps('.core'), withDump(readImages)),
    target('metadata', 8, binaries('.dll'), withFile(readMetadata)),
    target('il', 8, binaries('.dll'), withFile(readIl)),
    target('pdb', 16, binaries('.pdb'), withFile(readPdb)),
    target('dwarf', 4, binaries('.dbg'), withFile(readDwarf)),
    target('aot-program', 2, dumps('kiosk.core'), (path) => readAotProgram(path, dirname(path))),
  ];
}

function target(name: string, trialsPerCase: number, paths: string[], read: (path: string) => unknown): Target {
  return {
    name,
    trialsPerCase,
    async prepare(random) {
      const path = random.pick(paths);
      const sites = await readsOf(() => read(path));
      return (random) => {
        const damage = chooseDamage(sites, random);
        return {
          description: describeDamage(damage),
          run: () => withDamage(damage, () => read(path)),
          save: (folder) => saveDamaged(path, damage, folder),
        };
      };
    },
  };
}

const withDump = (use: (dump: Dump) => unknown) => async (path: string) => {
  const dump = await openDumpFile(path);
  try {
    use(dump);
  } finally {
    dump.close();
  }
};

const withFile = (use: (file: ModuleFile) => unknown) => (path: string) =>
  ModuleFile.openIf(path, (file) => (use(file), false));

/** Goes on after an error of our own, so that one fault does not hide the code behind it. */
function askAll(...questions: (() => unknown)[]): void {
  for (const question of questions) ifReadable(question);
}

function readImages(dump: Dump): void {
  for (const module of dump.modules.slice(0, ROWS_READ)) {
    moduleIdentity(dump, module);
    findExport(dump.memory, module, 'g_dacTable');
    const image = openImage(dump.memory, module.base, 'mapped');
    if (image instanceof ElfImage) {
      askAll(
        () => image.hasTextRelocations,
        () =>
          image
            .exportedFunctions()
            .slice(0, ROWS_READ)
            .map(({ name }) => name()),
        () => image.ownPointers(),
      );
    } else if (image) {
      askAll(
        () => image.debugEntries(),
        () => image.metadata,
        () => importCells(image),
        () => manifestMetadata(image),
      );
    }
  }
}

function assemblyIn(file: ModuleFile): { image: PeImage; metadata: Metadata } {
  const image = new PeImage(file, 0, 'flat');
  const { rva, size } = image.metadata ?? { rva: 0, size: 0 };
  return { image, metadata: new Metadata(file, image.positionOf(rva), size) };
}

function tokensOf(table: Table, count: number): number[] {
  return Array.from({ length: Math.min(count, ROWS_READ) }, (_, index) => makeToken(table, index + 1));
}

function readMetadata(file: ModuleFile): void {
  const { image, metadata } = assemblyIn(file);
  const formatter = new IldasmFormatter({ metadata });
  const each = (table: Table, ...questions: ((token: number) => unknown)[]): void => {
    for (const token of tokensOf(table, metadata.rowCount(table)))
      askAll(() => formatter.token(token), ...questions.map((question) => () => question(token)));
  };
  askAll(
    () => image.debugEntries(),
    () => [metadata.assembly(), metadata.moduleName, metadata.mvid],
  );
  each(
    Table.TypeDef,
    (token) => metadata.findTypeDef(metadata.typeDefName(token)),
    (token) => [metadata.fieldsOf(token), metadata.methodsOf(token)],
    (token) => [metadata.genericParameters(token), metadata.customAttributes(token)],
  );
  each(Table.Field, (token) => [metadata.constantOf(token), metadata.fieldRva(token)]);
  each(Table.MethodDef, (token) => [
    metadata.parameterNames(token),
    sosSignatureText(metadata.method(token).signature, { metadata }),
  ]);
  for (const table of [Table.TypeRef, Table.TypeSpec, Table.MemberRef, Table.MethodSpec]) each(table);
}

function readIl(file: ModuleFile): void {
  const { image, metadata } = assemblyIn(file);
  const formatter = new IldasmFormatter({ metadata });
  for (const token of tokensOf(Table.MethodDef, metadata.rowCount(Table.MethodDef))) {
    ifReadable(() => {
      const { code, clauses, localsToken } = readMethodBody(image, metadata.method(token).rva);
      if (localsToken !== 0) formatter.locals(metadata.standAloneSignature(localsToken));
      return [...listingLines(decodeInstructions(code), clauses, (operand) => formatter.token(operand))];
    });
  }
}

function readPdb(file: ModuleFile): void {
  const pdb = new PortablePdb(file, file.size);
  ifReadable(() => pdb.documents());
  for (const token of tokensOf(Table.Document, 2)) ifReadable(() => pdb.embeddedSource(token));
  for (const method of tokensOf(Table.MethodDef, ROWS_READ)) {
    askAll(
      () => pdb.locate(method, 7),
      () => pdb.localNames(method),
      () => pdb.kickoffMethod(method),
    );
  }
}
