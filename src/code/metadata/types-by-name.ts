import { CommandError, ifReadable } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type Assembly, assembliesOf, type TypeDefinition } from './assemblies.js';
import { reportUnsearched, typesIn, typesOf } from './definitions.js';
import { modulesMatching, splitQualifiedName } from './modules-by-name.js';
import { bestNamed, metadataName, namesLike } from './type-spelling.js';

const CANDIDATES_NAMED = 4;

interface Candidate extends TypeDefinition {
  readonly name: string;
}

/** The one type that `Type` or `Assembly!Type` names. It need not be loaded. */
export function findTypeDefinition(clr: ManagedProcess, qualifiedName: string): TypeDefinition {
  const [assemblyName, written] = splitQualifiedName(qualifiedName);
  const assemblies = assembliesNamed(clr, assemblyName);
  const all = assemblies.flatMap((assembly) => definitionsOf(clr, assembly));
  const named = bestNamed(all, written, true);
  if (named.length > 0) return theOne(named, written);

  const name = metadataName(written);
  const forwarded = assemblies.find(({ metadata }) => ifReadable(() => metadata.forwardedTo(name)));
  const found = forwarded && assembliesOf(clr).find(forwarded, name);
  if (found) return found;
  const nearest = suggestion(written, namesLike(all, written));
  throw new CommandError(
    `no type is named "${written}".${nearest || ' For an assembly that is not loaded, write Assembly!Type.'}`,
  );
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
