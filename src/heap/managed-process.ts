import type { Reporter } from '../common/reporter.js';
import type { DataAccess } from '../dac/access/data-access.js';
import { imagesOf, type ModuleImages } from '../dac/target/module-images.js';
import type { Target } from '../dac/target/target.js';
import type { Dump } from '../minidump/dump.js';
import type { Memory } from '../minidump/memory.js';
import { ManagedHeap } from './managed-heap.js';
import { TypeCatalog } from './types/type-catalog.js';
import { type ObjectLayout, objectLayoutOf } from '../dac/layout/object-layout.js';

/** The dumped .NET process, whichever engine answers for it. What else commands share hangs off it by `perOwner`. */
export class ManagedProcess {
  readonly dump: Dump;
  readonly memory: Memory;
  readonly objectLayout: ObjectLayout;
  readonly images: ModuleImages;
  readonly types: TypeCatalog;
  readonly heap: ManagedHeap;

  constructor(
    readonly target: Target,
    readonly access: DataAccess,
    readonly reporter: Reporter,
  ) {
    this.dump = target.dump;
    this.memory = target.memory;
    this.objectLayout = objectLayoutOf(target.memory);
    this.images = imagesOf(target);
    this.types = new TypeCatalog(access, this.images, reporter);
    this.heap = new ManagedHeap(access, reporter, this.objectLayout);
  }
}
