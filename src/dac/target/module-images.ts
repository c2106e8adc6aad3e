import { ifReadable } from '../../common/errors.js';
import { type Extent, extentAt } from '../../common/extents.js';
import { memoize, perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { Reporter } from '../../common/reporter.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import { lasting } from '../../images/lasting.js';
import { Metadata } from '../../images/metadata/metadata.js';
import { blocksOf, openScattered } from '../../images/metadata/scattered.js';
import { PeImage } from '../../images/pe/pe-image.js';
import { extentsOf } from '../../images/search-memory.js';
import type { ModuleAccess, ModuleRecord } from '../access/modules.js';
import type { Target } from './target.js';

/** The PE image and metadata of each managed module, each opened once. Undefined where the dump lacks them. */
export class ModuleImages {
  /** The modules whose metadata has been asked for, the latest last. */
  private readonly asked = new Set<ModuleRecord>();

  private compiledMetadata?: (module: ModuleRecord) => Metadata | undefined;

  constructor(private readonly target: Target) {}

  /** For an engine whose modules have no images, and which makes their metadata from other sources. */
  takeMetadataFrom(source: (module: ModuleRecord) => Metadata | undefined): void {
    this.compiledMetadata = source;
  }

  get memory(): Target['memory'] {
    return this.target.memory;
  }

  readonly image = memoize(({ imageBase, layout }: ModuleRecord): PeImage | undefined =>
    imageBase === 0
      ? undefined
      : lasting(this.target, `${layout} image`, imageBase, (source) =>
          ifReadable(() => new PeImage(source, imageBase, layout)),
        ),
  );

  /** The module's metadata, with what hot reload or a profiler has added if the dump has that. */
  metadata(module: ModuleRecord): Metadata | undefined {
    if (this.compiledMetadata) return this.compiledMetadata(module);
    this.asked.delete(module);
    this.asked.add(module);
    return this.editedMetadata(module) ?? this.originalMetadata(module);
  }

  private readonly editedMetadata = memoize((module: ModuleRecord): Metadata | undefined => {
    const { editedMetadata: edited, metadataAddress, metadataSize } = module;
    if (edited === undefined || edited === 'missing') return undefined;
    // What has not changed may still lie in the image, and a page missing from there is missing either way.
    const isInImage = ({ start }: Extent): boolean =>
      start >= metadataAddress && start < metadataAddress + metadataSize;
    const isHeld = blocksOf(edited).every((block) => isInImage(block) || this.holds(block));
    return isHeld ? ifReadable(() => openScattered(this.target.memory, edited)) : undefined;
  });

  /** The metadata as it is in the image, without any edits. */
  readonly originalMetadata = memoize(({ metadataAddress, metadataSize }: ModuleRecord): Metadata | undefined =>
    metadataAddress === 0
      ? undefined
      : lasting(
          this.target,
          'metadata',
          metadataAddress,
          (source) => new Metadata(source, metadataAddress, metadataSize),
        ),
  );

  /** The module's path; for one without a file, the file name that its metadata gives it, else its bundle's path. */
  fileOf(module: ModuleRecord): string {
    return module.path || (ifReadable(() => this.metadata(module)?.moduleName) ?? this.wantedFile(module));
  }

  /** The assembly's simple name: `System.Private.CoreLib`. */
  readonly assemblyName = memoize(
    (module: ModuleRecord): string =>
      ifReadable(() => this.metadata(module)?.assembly()?.name) ?? fileName(module.path).replace(/\.(dll|exe)$/i, ''),
  );

  /** The file that holds the module: its own, or a single-file app's executable. Empty if there is none. */
  wantedFile({ path, imageBase }: ModuleRecord): string {
    return path || (this.target.dump.modules.find((it) => extentAt(extentsOf(it), imageBase))?.path ?? '');
  }

  /** Whether some of the metadata is neither in the dump nor in a file that was found, though a file has it. */
  readonly lacksMetadata = (module: ModuleRecord): boolean =>
    this.wantedFile(module) !== '' && !this.holdsMetadata(module);

  private readonly holdsMetadata = memoize(({ metadataAddress: start, metadataSize }: ModuleRecord): boolean =>
    this.holds({ start, end: start + metadataSize }),
  );

  private holds({ start, end }: Extent): boolean {
    for (let address = start; address < end + SMALLEST_PAGE; address += SMALLEST_PAGE) {
      if (!this.target.memory.has(Math.min(address, end - 1))) return false;
    }
    return true;
  }

  /**
   * Says that a name is missing, and which assembly would give it. That is the `owner` of the type, field or method;
   * if its metadata is whole, then it is another, such as that of a type argument.
   */
  reportMissingName(reporter: Reporter, modules: ModuleAccess, owner?: ModuleRecord): void {
    if (owner && this.wantedFile(owner) === '' && !this.holdsMetadata(owner)) {
      return reporter.partial(
        'some names are missing, because the dump lacks the metadata of an assembly that was emitted or loaded from bytes.',
      );
    }
    if (owner?.editedMetadata && !this.editedMetadata(owner) && !this.lacksMetadata(owner)) {
      return reporter.partial(
        `some names are missing, because the dump lacks what hot reload or a profiler added to ${this.assemblyName(owner)}.`,
      );
    }
    const wanted = owner && this.lacksMetadata(owner) ? [owner] : this.otherSuspects(modules);
    for (const module of wanted) {
      // A server's key is made from the image's headers, or from a minidump's list of modules.
      const hasKey = module.path !== '' && (this.target.dump.format === 'minidump' || this.image(module) !== undefined);
      const orServer = hasKey && !this.target.binaries.store.hasServer ? ', or pass --symbol-server' : '';
      reporter.partial(
        `some names are missing, because the dump lacks the metadata of ${this.wantedFile(module)}. ` +
          `Name the folder that holds that file with --binaries${orServer}.`,
      );
    }
    if (wanted.length === 0) {
      reporter.partial("some names are missing, because the runtime's records of them are not in the dump or damaged.");
    }
  }

  /** The builtin engine has just asked for the metadata that it missed. The DAC asks in its own process. */
  private otherSuspects(modules: ModuleAccess): ModuleRecord[] {
    const asked = [...this.asked].findLast(this.lacksMetadata);
    return asked ? [asked] : (ifReadable(() => modules.list()) ?? []).filter(this.lacksMetadata);
  }
}

export const imagesOf = perOwner((target: Target) => new ModuleImages(target));
