import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { typesIn } from '../../code/metadata/definitions.js';
import { isFrameworkModule } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';

/** Tab must not keep a person waiting. On a larger heap, later commands bring the rest of the types. */
const LONGEST_WALK_MS = 1500;

/** The types of the heap, those that commands have met, and all that the program's own modules declare. */
export function typeNamesOf(clr: ManagedProcess): string[] {
  meetHeapTypes(clr);
  const names = [...clr.types.all.map((type) => ifReadable(() => type.name) ?? ''), ...declaredNames(clr)];
  // The names go into the line, so none may hold a key press or end its quotes.
  return names.filter((name) => /^[^\p{C}"']+$/u.test(name));
}

const meetHeapTypes = perOwner((clr: ManagedProcess): void => {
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
    // Those of the compiler are of no use without an instance.
    .filter((name) => !name.includes('<')),
);
