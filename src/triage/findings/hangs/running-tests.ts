// The GC frees an async test that awaits what nothing can complete, and with it every trace but the runner's own list.
import { findMethods } from '../../../execution/methods-by-name.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { type ManagedObject, objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { filteredObjects } from '../../../heap/walk/heap-filter.js';

/** xunit keeps the message that began a test case in here until the case ends. */
const CACHE = 'Xunit.Runner.Common.MessageMetadataCache';
const CASE_STARTING = /^Xunit\..*\.TestCaseStarting$/;

/** The test methods that xunit has begun and not finished, by name. */
export function runningTests(clr: ManagedProcess): string[] {
  const names = new Set<string>();
  for (const { count, addresses } of filteredObjects(clr, { type: ({ name }) => name === CACHE })) {
    for (const address of addresses.subarray(0, count))
      for (const message of casesIn(objectAt(clr, address))) names.add(methodOf(message));
  }
  // Of the heap's strings, a report shows only what is a method's name anyway.
  return [...names].filter((name) => findMethods(clr, name).length > 0).sort();
}

function casesIn(cache: ManagedObject | undefined): ManagedObject[] {
  const entries = cache?.object('cache')?.object('_entries');
  if (!entries) return [];
  const graph = graphOf(entries.clr);
  return graph
    .describedEdgesOf(graph.nodeOf(entries.address))
    .filter(({ target }) => target >= 0 && CASE_STARTING.test(graph.typeOf(target)?.name ?? ''))
    .map(({ target }) => graph.objectOf(target));
}

function methodOf(message: ManagedObject): string {
  return ['TestClassName', 'TestMethodName'].map((name) => message.string(`<${name}>k__BackingField`)).join('.');
}
