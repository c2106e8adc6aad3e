import { ifReadable } from '../common/errors.js';
import { memoize, perOwner } from '../common/memo.js';
import { fileName } from '../common/paths.js';
import { Metadata } from '../images/metadata/metadata.js';
import { PeImage } from '../images/pe/pe-image.js';
import type { ModuleRecord } from './access/modules.js';
import type { Target } from './target.js';

/** The PE image and metadata of each managed module, each opened once. Undefined where the dump lacks them. */
export class ModuleImages {
  constructor(private readonly target: Target) {}

  readonly image = memoize(({ imageBase, layout }: ModuleRecord): PeImage | undefined =>
    imageBase === 0 ? undefined : ifReadable(() => new PeImage(this.target.memory, imageBase, layout)),
  );

  readonly metadata = memoize(({ metadataAddress, metadataSize }: ModuleRecord): Metadata | undefined =>
    metadataAddress === 0
      ? undefined
      : ifReadable(() => new Metadata(this.target.memory, metadataAddress, metadataSize)),
  );

  /** The module's path; for one without a file, the file name that its metadata gives it. */
  fileOf(module: ModuleRecord): string {
    return module.path || (ifReadable(() => this.metadata(module)?.moduleName) ?? '');
  }

  /** The assembly's simple name: `System.Private.CoreLib`. */
  readonly assemblyName = memoize(
    (module: ModuleRecord): string =>
      ifReadable(() => this.metadata(module)?.assembly()?.name) ?? fileName(module.path).replace(/\.(dll|exe)$/i, ''),
  );
}

export const imagesOf = perOwner((target: Target) => new ModuleImages(target));
