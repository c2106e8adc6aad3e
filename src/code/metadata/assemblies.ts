// Follows references between assemblies by their metadata, so it needs neither the type nor its assembly to be loaded.
import { DataError, ifReadable } from '../../common/errors.js';
import { memoize, perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Origin } from '../../images/locate/matching.js';
import type { ModuleFile } from '../../images/locate/module-file.js';
import { Metadata } from '../../images/metadata/metadata.js';
import { Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { PeImage } from '../../images/pe/pe-image.js';

const LONGEST_FORWARDING = 16;
const FACADE = /^(System(\.|$)|netstandard$|mscorlib$)/;

export interface Assembly {
  readonly name: string;
  readonly metadata: Metadata;
  /** Undefined if the metadata comes from a file that was found by its name. */
  readonly module?: ModuleRecord;
  readonly path: string;
}

export interface TypeDefinition {
  readonly assembly: Assembly;
  readonly token: Token;
}

class Assemblies {
  constructor(private readonly clr: ManagedProcess) {}

  readonly ofModule = memoize((module: ModuleRecord): Assembly | undefined => {
    const { images } = this.clr;
    const metadata = images.metadata(module);
    return metadata && { name: images.assemblyName(module), metadata, module, path: module.path };
  });

  /** Finds a loaded assembly, or else its file. If no version is given, any version fits. */
  named(name: string, version?: string): Assembly | undefined {
    const module = this.clr.access.modules
      .list()
      .find((each) => this.clr.images.assemblyName(each).toLowerCase() === name.toLowerCase());
    return module ? this.ofModule(module) : this.fromFile(name, version);
  }

  /** What a TypeDef or TypeRef stands for. Throws DataError if an assembly on the way cannot be read. */
  resolve(assembly: Assembly, token: Token): TypeDefinition {
    if (tableOf(token) === Table.TypeDef) return { assembly, token };
    const { metadata } = assembly;
    const name = metadata.typeRefName(token);
    const { scope } = metadata.typeRef(metadata.nesting(token)[0]);
    const found =
      ifReadable(() => this.boundDefinition(assembly, token)) ??
      (tableOf(scope) === Table.AssemblyRef ? this.through(assembly, scope, name, 0) : this.find(assembly, name));
    if (!found) throw new DataError(`the assembly that should define ${name} does not`);
    return found;
  }

  /** The type of that full name which the assembly defines or forwards. */
  find(assembly: Assembly, name: string, depth = 0): TypeDefinition | undefined {
    const token = assembly.metadata.findTypeDef(name);
    if (token !== undefined) return { assembly, token };
    const forward = assembly.metadata.forwardedTo(name);
    return forward === undefined ? undefined : this.through(assembly, forward, name, depth + 1);
  }

  private through(from: Assembly, assemblyRef: Token, name: string, depth: number): TypeDefinition | undefined {
    if (depth > LONGEST_FORWARDING) throw new DataError(`the forwarders of ${name} form a cycle`);
    const wanted = from.metadata.assemblyRef(assemblyRef);
    const home = this.named(wanted.name, wanted.version);
    if (home && !(home.module && this.clr.images.lacksMetadata(home.module))) return this.find(home, name, depth);
    const found =
      (home && ifReadable(() => this.find(home, name, depth))) ??
      (FACADE.test(wanted.name) ? this.inCoreLibrary(name) : undefined);
    if (found) return found;
    throw new DataError(`${name} is in ${wanted.name}, which the dump lacks. Name its folder with --binaries`);
  }

  /**
   * Stands in for a facade that cannot be read, since a facade forwards to the public type of that name in the core
   * library.
   */
  private inCoreLibrary(name: string): TypeDefinition | undefined {
    const assembly = this.coreLibrary();
    const token = assembly && ifReadable(() => assembly.metadata.findTypeDef(name));
    return assembly && token !== undefined ? { assembly, token } : undefined;
  }

  private coreLibrary(): Assembly | undefined {
    const { module } = this.clr.types.get(this.clr.types.wellKnown().object);
    return module && this.ofModule(module);
  }

  /**
   * Asks the runtime which type a reference was bound to, because several load contexts may each hold an assembly of
   * one name.
   */
  private boundDefinition({ module }: Assembly, typeRef: Token): TypeDefinition | undefined {
    const bound =
      module && this.clr.access.modules.referencedTypes(module.address).find(({ token }) => token === typeRef);
    const type = bound && this.clr.types.find(bound.methodTable);
    const assembly = type?.module && this.ofModule(type.module);
    return assembly && { assembly, token: type.record.token };
  }

  /**
   * Looks under --binaries and beside the loaded assemblies. Then it looks among the installed frameworks, in the
   * runtime's version or the version that is referred to.
   */
  private fromFile(name: string, version: string | undefined): Assembly | undefined {
    if (fileName(name) !== name) return undefined;
    const { modules } = this.clr.access;
    const search = (
      recordedPath: string,
      id: string,
      accepts: (found: string, origin: Origin, path: string) => boolean,
    ): Assembly | undefined => {
      const file = this.clr.target.binaries.findMatching({
        recordedPath,
        id: `assembly ${id}`,
        objection: `is not the assembly ${name}`,
        matches(candidate, origin) {
          const found = ifReadable(() => metadataOf(candidate)?.assembly());
          return found?.name.toLowerCase() === name.toLowerCase() && accepts(found.version, origin, candidate.path);
        },
      });
      const metadata = file && metadataOf(file);
      return file && metadata && { name: metadata.assembly()?.name ?? name, metadata, path: file.path };
    };
    for (const folder of new Set(
      modules.list().map(({ path }) => path.slice(0, path.length - fileName(path).length)),
    )) {
      const beside = `${folder}${name}.dll`;
      const found = search(beside, 'nearby', (_, origin, path) => origin === 'binaries' || path === beside);
      if (found) return found;
    }
    const runtimeVersion = ifReadable(() => this.coreLibrary()?.metadata.assembly()?.version);
    return (
      search(`${name}.dll`, 'of the runtime', (found, origin) => origin === 'runtime' && found === runtimeVersion) ??
      search(`${name}.dll`, version ?? '', (found) => found === version)
    );
  }
}

function metadataOf(file: ModuleFile): Metadata | undefined {
  const image = new PeImage(file, 0, 'flat');
  return image.metadata && new Metadata(file, image.positionOf(image.metadata.rva), image.metadata.size);
}

export const assembliesOf = perOwner((clr: ManagedProcess) => new Assemblies(clr));
