// Where a breakpoint is wanted, and the IL that this means in a module.
import { ifReadable } from '../../common/errors.js';
import { fileName } from '../../common/paths.js';
import { wildcardMatcher } from '../../common/wildcards.js';
import { bestNamed, hasArguments } from '../../code/metadata/type-spelling.js';
import { isCompiled, readSource } from '../../code/sources/source-finder.js';
import { bodyOf } from '../../code/user-code-marks.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { makeToken, Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import type { SourceDocument } from '../../images/pdb/portable-pdb.js';
import type { SourceSpan } from '../../images/pdb/sequence-points.js';
import type { LoadedModule } from './loaded-module.js';

export type Location =
  /** The file may be any end of the path that was compiled. */
  | { readonly kind: 'line'; readonly file: string; readonly line: number }
  /** `Method`, `Class::Method` or `Namespace.Class.Method`, perhaps with the parameters of one overload. */
  | { readonly kind: 'method'; readonly module?: string; readonly name: string; readonly ilOffset?: number }
  /** One method of one build of a module. The name is only shown. */
  | { readonly kind: 'token'; readonly mvid: string; readonly token: Token; readonly name: string };

export interface CodePoint {
  readonly token: Token;
  readonly ilOffset: number;
}

type Statement = CodePoint & SourceSpan;

export function codePointsAt(module: LoadedModule, location: Location): CodePoint[] {
  const metadata = module.metadata();
  const find = (): CodePoint[] | undefined => {
    if (!metadata) return undefined;
    if (location.kind === 'line') return module.isFramework() ? [] : pointsAtLine(module, location.file, location.line);
    if (location.kind === 'token') return metadata.mvid === location.mvid ? [startOf(module, location.token)] : [];
    const { ilOffset } = location;
    return methodsNamed(module, metadata, location).map((token) =>
      ilOffset === undefined ? startOf(module, token) : { token, ilOffset },
    );
  };
  return ifReadable(find) ?? [];
}

/** The first statement of Main. For an async Main, the entry point is a method that the compiler has added. */
export function entryPointOf(module: LoadedModule): CodePoint | undefined {
  return ifReadable(() => {
    const [entry = 0, metadata] = [module.image()?.entryPoint, module.metadata()];
    if (!metadata || tableOf(entry) !== Table.MethodDef) return undefined;
    const isMain = (token: Token): boolean => ['Main', '<Main>$'].includes(metadata.method(token).name);
    const isAdded = metadata.method(entry).name === '<Main>';
    return startOf(module, (isAdded && metadata.methodsOf(metadata.declaringType(entry)).find(isMain)) || entry);
  });
}

/** The statements of an async method or an iterator are in its state machine. */
function startOf(module: LoadedModule, method: Token): CodePoint {
  const metadata = module.metadata();
  for (const token of [method, metadata ? bodyOf(metadata, method) : method]) {
    const first = module.sequencePoints(token).find(({ span }) => span);
    if (first) return { token, ilOffset: first.ilOffset };
  }
  return { token: method, ilOffset: 0 };
}

/** The documents of a module that a file's name means. A file that exists here also means the one built from it. */
export function documentsNamed(module: LoadedModule, file: string): SourceDocument[] {
  const plain = (path: string): string => `/${path.replace(/^\.?\//, '')}`.replaceAll('\\', '/').toLowerCase();
  return (module.pdb?.documents() ?? []).filter((document) => {
    if (plain(document.path).endsWith(plain(file))) return true;
    const source = fileName(document.path) === fileName(file) && readSource(file, 'associated', document);
    return source && isCompiled(source);
  });
}

function pointsAtLine(module: LoadedModule, file: string, line: number): CodePoint[] {
  return documentsNamed(module, file).flatMap((document) => {
    const methods = (module.pdb?.methodsIn(document.token) ?? []).map((token) =>
      module
        .sequencePoints(token)
        .flatMap(({ document: its, span, ilOffset }) =>
          span && its === document.token ? { token, ilOffset, ...span } : [],
        ),
    );
    const chosen = statementAt(methods, line);
    // A field's initialiser is a statement of each constructor. Within a method, a line is entered at its lowest offset.
    const isChosen = (each: Statement): boolean =>
      each.startLine === chosen?.startLine && each.startColumn === chosen.startColumn;
    return methods
      .filter((statements) => statements.some(isChosen))
      .flatMap((statements) => statements.find(({ startLine }) => startLine === chosen?.startLine) ?? []);
  });
}

/** The first statement that starts on the line; else the one that goes on over it; else the next one. */
function statementAt(methods: readonly (readonly Statement[])[], line: number): Statement | undefined {
  const all = methods.flat().sort((a, b) => a.startLine - b.startLine || a.startColumn - b.startColumn);
  const next = all.find(({ startLine }) => startLine >= line);
  const around = all.findLast(({ startLine, endLine }) => startLine < line && endLine >= line);
  // A statement with a lambda also goes on over the lines between the lambda's own statements.
  const isInLambda = around && next && next.token !== around.token && next.startLine <= around.endLine;
  return next?.startLine === line || isInLambda ? next : (around ?? next);
}

function methodsNamed(module: LoadedModule, metadata: Metadata, location: Location & { kind: 'method' }): Token[] {
  if (location.module !== undefined) {
    const names = [module.name, `${module.name}.dll`, `${module.name}.exe`, fileName(module.path), module.path];
    if (!names.some(wildcardMatcher(location.module))) return [];
  }
  const [, name, parameters] = /^(.*?)\s*(?:\((.*)\))?$/s.exec(location.name) as (string | undefined)[] as [
    string,
    string,
    string?,
  ];
  const isNear = module.isUserCode || location.module !== undefined;
  const found = splitsOf(name).flatMap(([type, member]) =>
    typesNamed(metadata, type, isNear).flatMap((each) => membersNamed(metadata, each, member)),
  );
  const hasParameters = (token: Token): boolean =>
    hasArguments(`M<${/\((.*)\)$/s.exec(module.methodName(token))?.[1]}>`, `M<${parameters}>`);
  return [...new Set(found)].filter(
    (token) => metadata.method(token).rva !== 0 && (parameters === undefined || hasParameters(token)),
  );
}

/** Any dot may end the type, since `.ctor` and explicit implementations have dots of their own. */
function splitsOf(name: string): [type: string, member: string][] {
  const marks = [...name.matchAll(name.includes('::') ? /::/g : /\./g)];
  if (marks.length === 0) return [['', name]];
  return marks.map(({ index, 0: mark }) => [name.slice(0, index), name.slice(index + mark.length)]);
}

/** In other people's modules a name must be whole, apart from `System`, or `Parser::Parse` would be found in many. */
function typesNamed(metadata: Metadata, written: string, isNear: boolean): Token[] {
  if (written === '' && !isNear) return [];
  const tokens = Array.from({ length: metadata.rowCount(Table.TypeDef) }, (_, row) =>
    makeToken(Table.TypeDef, row + 1),
  );
  if (written === '') return tokens;
  const likely = tokens
    .filter((token) => written.includes(metadata.typeDef(token).name.replace(/`.*/, '')))
    .map((token) => ({ token, name: metadata.typeDefName(token) }));
  const depthOf = (name: string): number => name.replace(/^System\.|[<[].*/g, '').split(/[.+/]/).length;
  return bestNamed(likely, written)
    .filter(({ name }) => isNear || depthOf(name) === depthOf(written))
    .map(({ token }) => token);
}

/** Also by the names in the source: a property's, a constructor's, a local function's, or Main for top-level code. */
function membersNamed(metadata: Metadata, type: Token, written: string): Token[] {
  const wanted = written.replace(/(?<=\w)(<.*>|`\d+|\[\[.*)$/, '');
  const isConstructor = wanted === metadata.typeDef(type).name.replace(/`.*/, '');
  const spellings = [wanted, `get_${wanted}`, `set_${wanted}`, `<${wanted}>$`, ...(isConstructor ? ['.ctor'] : [])];
  return metadata.methodsOf(type).filter((token) => {
    const { name } = metadata.method(token);
    return spellings.includes(name) || name.includes(`>g__${wanted}|`) || name.endsWith(`.${wanted}`);
  });
}
