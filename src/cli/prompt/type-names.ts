import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { typesIn } from '../../code/metadata/definitions.js';
import { isFrameworkModule } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';

/** Tab must not keep a person waiting. On a larger heap, later commands load the rest of the types. */
const LONGEST_WALK_MS = 1500;

/** The types on the heap, the types that commands have loaded, and those that the program's own modules declare. */
export function typeNamesOf(clr: ManagedProcess): string[] {
  loadHeapTypes(clr);
  const names = [...clr.types.all.map((type) => ifReadable(() => type.name) ?? ''), ...declaredNames(clr)];
  // A completed name is typed into the line, so it must hold no control character and no quote.
  return names.filter((name) => /^[^\p{C}"']+$/u.test(name));
}

const loadHeapTypes = perOwner((clr: ManagedProcess): void => {
  const deadline = Date.now() + LONGEST_WALK_MS;
  ifReadable(() => {
    const batches = walkHeap(clr);
    while (!batches.next().done) if (Date.now() > deadline) batches.return(undefined);
  });
});

const declaredNames = perOwner((clr: ManagedProcess): string[] =>
  clr.access.modules
    .list()
    .filter((module) => !isFrameworkModule(clr, module))
    .flatMap((module) => ifReadable(() => clr.images.metadata(module)) ?? [])
    .flatMap((metadata) => typesIn(metadata).map(({ name }) => name))
    // Types that the compiler generated are worth completing only if the heap has an instance.
    .filter((name) => !name.includes('<')),
);
