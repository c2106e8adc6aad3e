import { grouped } from '../../../common/counts.js';
import { groupBy } from '../../../common/group-by.js';
import { prefixedHex } from '../../../common/hex.js';
import { Delegate } from '../../../bcl/delegates.js';
import { loaderAllocatorOfModule } from '../../../bcl/holders/collectible-modules.js';
import { type HoldingPath, pathsFromOwners } from '../../../bcl/ownership/holding-paths.js';
import { contextOfModule, type LoadContext } from '../../../code/metadata/load-contexts.js';
import type { ModuleRecord } from '../../../dac/access/modules.js';
import { graphOf, type ObjectGraph } from '../../../heap/graph/object-graph.js';
import { objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMemberName } from '../../evidence/plain-names.js';
import { codeFact, type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { ownerEvidence, ownerFacts, ownerSections } from '../leaks/holding-path.js';
import type { OwnerEvidence } from '../leaks/leak-evidence.js';
import { byHolder, explainsLeak } from './holders.js';
import { FROM_BYTES, type ManyAssembliesFinding } from './many-assemblies.js';

/** A context that was unloaded a moment ago may still be in use. */
const FEWEST_UNLOADING = 10;
/** Contexts that were never unloaded may each serve a tenant. */
const FEWEST_COPIES = 100;
/** Assembly.Load makes one of these for each array of bytes, and those count as generated assemblies. */
const INDIVIDUAL_CONTEXT = 'System.Runtime.Loader.IndividualAssemblyLoadContext';

export interface LoadContextsFinding extends FindingOf<'load-contexts'> {
  readonly count: number;
  /** The contexts' class. */
  readonly type: string;
  /** Unload was called on them. Otherwise they each hold a copy of the same assembly. */
  readonly isUnloading: boolean;
  /** The assembly that the first of them has loaded first. */
  readonly assembly: string;
  /** The field, singleton or root that holds most of them. Null for contexts that are not collectible. */
  readonly holder: string | null;
  /** How many of the contexts it holds. */
  readonly heldCount: number;
  /** The type from such a context of which it holds an instance. */
  readonly heldType: string | null;
  readonly owner: OwnerEvidence | null;
}

export default defineFinding<LoadContextsFinding>({
  kind: 'load-contexts',
  severity: 'warning',
  subject: 'leaked load contexts',
  needs: 'heap',
  requires: 'loader',
  find: findLeakedContexts,
  signature: ({ type, holder }) => [plainMemberName(type), holder === null ? '' : `in ${plainMemberName(holder)}`],
  describe,
  explains: (finding, other) => explainsAssemblies(finding, other) || explainsLeak(finding, other),
});

/** Assemblies that a generator has made are another leak, unless each context can have made one. */
function explainsAssemblies({ count }: LoadContextsFinding, other: FindingOf): boolean {
  if (other.kind !== 'many-assemblies') return false;
  const assemblies = other as ManyAssembliesFinding;
  return assemblies.maker === FROM_BYTES || assemblies.count <= count;
}

type Loaded = readonly [context: LoadContext, modules: readonly ModuleRecord[]];

function findLeakedContexts(clr: ManagedProcess): Found<LoadContextsFinding>[] {
  const loaded = [...groupBy(clr.access.modules.list(), (module) => contextOfModule(clr, module))].flatMap(
    ([context, modules]): Loaded[] =>
      context?.object && !context.isDefault && context.object.type.name !== INDIVIDUAL_CONTEXT
        ? [[context, modules]]
        : [],
  );
  const alike = groupBy(loaded, ([{ object, isUnloading }, [first]]) =>
    [object?.type.name, isUnloading || clr.images.assemblyName(first)].join(),
  );
  return [...alike.values()].flatMap((contexts) => findingOf(clr, contexts) ?? []).sort((a, b) => b.count - a.count);
}

function findingOf(clr: ManagedProcess, contexts: readonly Loaded[]): Found<LoadContextsFinding> | undefined {
  const [[{ object, isUnloading, isCollectible }, [first]]] = contexts;
  const fewest = isUnloading ? FEWEST_UNLOADING : FEWEST_COPIES;
  if (!object || contexts.length < fewest) return undefined;
  const graph = graphOf(clr);
  const allocators = contexts
    .flatMap(([, modules]) => loaderAllocatorOfModule(clr, modules[0]) ?? [])
    .map((address) => graph.nodeOf(address));
  const paths = Array.from(pathsFromOwners(clr, allocators), (path) => upToContext(graph, path));
  // The next collections free a collectible context that nothing holds.
  const count = isCollectible ? paths.length : contexts.length;
  if (count < fewest) return undefined;
  const [holder, held] = byHolder(clr, paths).at(0) ?? [null, []];
  const example = held.at(0);
  const assembly = clr.images.assemblyName(first);
  const state = isUnloading ? 'do not unload' : `each hold a copy of ${assembly}`;
  const end = example && prefixedHex(graph.cells.addressOf(example.nodes[example.nodes.length - 1]));
  return {
    title: `${grouped(count)} load contexts of type ${object.type.name} ${state}${holder ? `, held by ${holder}` : ''}`,
    threads: [],
    location: null,
    next: [...(end ? [`gcroot ${end}`] : []), 'eeheap -loader'],
    count,
    type: object.type.name,
    isUnloading,
    assembly,
    holder,
    heldCount: held.length,
    heldType: (example && heldTypeOn(graph, example)) ?? null,
    owner: example ? ownerEvidence(clr, example) : null,
  };
}

/** The fields of the context's own objects do not keep it alive. */
function upToContext(graph: ObjectGraph, path: HoldingPath): HoldingPath {
  const at = path.nodes.findIndex((node) => graph.typeOf(node)?.record.isCollectible === true);
  return at < 0 ? path : { ...path, nodes: path.nodes.subarray(0, at + 1) };
}

/** A delegate refers to the loader allocator of its method directly, so its target is not on the path. */
function heldTypeOn(graph: ObjectGraph, { nodes }: HoldingPath): string | undefined {
  const objects = Array.from(nodes.subarray(-2), (node) => graph.objectOf(node));
  const targets = objects.flatMap((each) => objectAt(graph.clr, Delegate.tryView(each)?.target ?? 0) ?? []);
  return [...objects, ...targets].find(({ type }) => type.record.isCollectible)?.type.name;
}

function describe(finding: LoadContextsFinding): Description {
  const { count, type, isUnloading, assembly, holder, heldCount, heldType, owner } = finding;
  return {
    meaning: isUnloading
      ? 'Unload was called, but a context stays loaded while anything outside it refers to one of its objects or types.'
      : 'The same assembly is loaded again and again. Load it once, or into a collectible context that is then unloaded.',
    facts: [
      ...codeFact('Contexts', `${grouped(count)} ${type}`),
      ...codeFact('Assembly', assembly),
      ...codeFact('Held by', holder),
      ...fact('It holds', holder && heldCount < count ? `${grouped(heldCount)} of them` : null),
      ...codeFact('Through', heldType),
      ...ownerFacts(owner),
    ],
    sections: ownerSections(owner),
  };
}
