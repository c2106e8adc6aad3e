// Writes the library's declarations as one file, which names neither Node's types nor a class of our own but the errors.
// `npm run typecheck` checks the code, so nothing is checked here.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';

const ENTRY = resolve('src/index.ts');
const OUTPUT = resolve('dist/types/index.d.ts');
const PARTS = resolve('dist/types/parts');
const OPTIONS = {
  strict: true,
  module: 'nodenext',
  lib: ['es2023', 'esnext.disposable'],
  types: [],
  skipLibCheck: true,
};

const { options } = ts.convertCompilerOptionsFromJson({ ...OPTIONS, declaration: true, noCheck: true }, '.');
const program = ts.createProgram([ENTRY], options);
const checker = program.getTypeChecker();

const partOf = (source) => join(PARTS, relative('src', source)).replace(/\.ts$/, '.d.ts');
const asksForTypeOfValue = (node) => ts.isTypeQueryNode(node) || ts.forEachChild(node, asksForTypeOfValue);

/** A literal, or a reference to an exported interface. Undefined for any other type. */
function spell(type, file) {
  if (type.isLiteral()) return checker.typeToString(type);
  const declaration = type.isClassOrInterface() && type.symbol.declarations[0];
  if (!declaration) return undefined;
  const path = relative(dirname(file.fileName), declaration.getSourceFile().fileName).replaceAll('\\', '/');
  return `import('./${path.replace(/\.ts$/, '.js')}').${type.symbol.name}`;
}

/** A union that is derived from a list, as `Finding` is, would bring along all that the list's values need. */
function withUnionsSpelledOut(text, file) {
  for (const alias of file.statements.filter(ts.isTypeAliasDeclaration).filter(asksForTypeOfValue)) {
    const type = checker.getTypeAtLocation(alias.name);
    const members = (type.isUnion() ? type.types : [type]).map((member) => spell(member, file));
    if (members.includes(undefined)) continue;
    const emitted = ts.createSourceFile('part.d.ts', text, ts.ScriptTarget.Latest);
    const { pos, end } = emitted.statements.find(
      (node) => ts.isTypeAliasDeclaration(node) && node.name.text === alias.name.text,
    ).type;
    text = `${text.slice(0, pos)} ${members.join(' | ')}${text.slice(end)}`;
  }
  return text;
}

/** Only the files that the entry's declarations lead to, which are a small part of src/. */
function writeParts() {
  const reached = new Set([ENTRY]);
  for (const source of reached) {
    const file = program.getSourceFile(source);
    let text;
    program.emit(file, (_, emitted) => (text = withUnionsSpelledOut(emitted, file)), undefined, true);
    mkdirSync(dirname(partOf(source)), { recursive: true });
    writeFileSync(partOf(source), text);
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (fileName.startsWith('.')) reached.add(resolve(dirname(source), fileName.replace(/\.js$/, '.ts')));
    }
  }
}

function rollUp() {
  const configObject = {
    projectFolder: resolve('.'),
    mainEntryPointFilePath: partOf(ENTRY),
    newlineKind: 'lf',
    compiler: { overrideTsconfig: { compilerOptions: OPTIONS, files: [partOf(ENTRY)] }, skipLibCheck: true },
    dtsRollup: { enabled: true, untrimmedFilePath: OUTPUT },
  };
  const config = ExtractorConfig.prepare({ configObject, packageJsonFullPath: resolve('package.json') });
  const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
  if (!Extractor.invoke(config, { localBuild: true, messageCallback }).succeeded)
    throw new Error('The declarations cannot be rolled up.');
}

rmSync(dirname(OUTPUT), { recursive: true, force: true });
writeParts();
rollUp();
rmSync(PARTS, { recursive: true });
// The tags are those of generate-schema.mjs.
const declarations = readFileSync(OUTPUT, 'utf8')
  .replace(/^ *(\/\*\*|\*) @(definition|schema) .*\n/gm, '')
  .replace(/ @(definition|schema) .*(?= \*\/)/g, '');
writeFileSync(OUTPUT, `/// <reference lib="esnext.disposable" />\n\n${declarations}`);
