import { CommandError, ifReadable } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { comparable, reportUnsearched, splitQualifiedName, typesIn, typesOf } from '../methods-by-name.js';
import { type Assembly, assembliesOf, type TypeDefinition } from './assemblies.js';
import { modulesMatching } from './modules-by-name.js';

const CANDIDATES_NAMED = 4;

interface Candidate extends TypeDefinition {
  readonly name: string;
}

/** The one type that `Type` or `Assembly!Type` names. Namespace, arity and case matter only to tell several apart. */
export function findTypeDefinition(clr: ManagedProcess, qualifiedName: string): TypeDefinition {
  const [assemblyName, written] = splitQualifiedName(qualifiedName);
  const name = withArity(written.replaceAll('/', '+'));
  const assemblies = assembliesNamed(clr, assemblyName);
  const all = assemblies.flatMap((assembly) => definitionsOf(clr, assembly));

  const dotted = (text: string): string => `.${comparable(text).replaceAll('+', '.')}`;
  const end = dotted(name);
  const tests: ((candidate: string) => boolean)[] = [
    (candidate) => candidate === name,
    (candidate) => `.${candidate}`.endsWith(`.${name}`),
    (candidate) => dotted(candidate).endsWith(end),
    (candidate) => dotted(candidate).replace(/`\d+/g, '').endsWith(end),
  ];
  for (const test of tests) {
    const found = all.filter((candidate) => test(candidate.name));
    if (found.length > 0) return theOne(found, written);
  }
  const forwarded = assemblies.find(({ metadata }) => ifReadable(() => metadata.forwardedTo(name)));
  const found = forwarded && assembliesOf(clr).find(forwarded, name);
  if (found) return found;
  const names = all.map((candidate) => (/[.+]/.test(name) ? candidate.name : candidate.name.replace(/.*[.+]/, '')));
  throw new CommandError(
    `no type is named "${written}".${suggestion(name, names) || ' For an assembly that is not loaded, write Assembly!Type.'}`,
  );
}

/** `Dictionary<K, List<V>>` is ``Dictionary`2``. The brackets in a name that the compiler made stay. */
function withArity(name: string): string {
  const plain = name.replace(/\[\[.*\]\]$/, '');
  const shorter = plain.replace(
    /(?<=\w)<([^<>]*)>/g,
    (_, list: string) => `\`${list.replace(/\[,*\]/g, '').split(',').length}`,
  );
  return shorter === plain ? plain : withArity(shorter);
}

function assembliesNamed(clr: ManagedProcess, name: string): Assembly[] {
  const assemblies = assembliesOf(clr);
  const loaded = modulesMatching(clr, name);
  if (loaded.length > 0) {
    for (const module of loaded) if (!module.isDynamic && !assemblies.ofModule(module)) reportUnsearched(clr, module);
    return loaded.flatMap((module) => assemblies.ofModule(module) ?? []);
  }
  const file = assemblies.named(name.replace(/\.dll$/i, ''));
  if (!file)
    throw new CommandError(
      `no assembly ${name} is loaded, and no file of it was found. Name its folder with --binaries.`,
    );
  return [file];
}

function definitionsOf(clr: ManagedProcess, assembly: Assembly): Candidate[] {
  const { metadata, module } = assembly;
  return (module ? typesOf(clr, module) : typesIn(metadata)).map((type) => ({ assembly, ...type }));
}

function theOne(found: readonly Candidate[], written: string): TypeDefinition {
  const names = [...new Set(found.map(({ assembly, name }) => `${assembly.name}!${name}`))];
  if (names.length === 1) return found[0];
  const listed = names.slice(0, CANDIDATES_NAMED).join(', ') + (names.length > CANDIDATES_NAMED ? ', ...' : '');
  throw new CommandError(`${names.length} types are named "${written}". Choose one:\n${listed}`);
}
