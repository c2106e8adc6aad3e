// The GC frees an async test that awaits what nothing can complete, and with it every trace but the runner's own list.
import { findMethods } from '../../../code/methods-by-name.js';
import { type ManagedObject, objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { field } from '../../../heap/shapes/field.js';
import { defineShape } from '../../../heap/shapes/shape.js';
import { objectsIn } from '../../../bcl/collections/collections.js';
import { filteredObjects } from '../../../heap/walk/heap-filter.js';

/** xunit keeps the message that began a test case in here until the case ends. */
const MessageCache = defineShape({
  type: 'Xunit.Runner.Common.MessageMetadataCache',
  assembly: 'xunit.runner.visualstudio.testadapter',
  fields: { messages: field.object('cache') },
});

const CaseStarting = defineShape({
  type: ['Xunit.Runner.Common.TestCaseStarting', 'Xunit.v3.TestCaseStarting'],
  assembly: 'xunit.runner.visualstudio.testadapter',
  isStructural: true,
  fields: {
    className: field.string('<TestClassName>k__BackingField'),
    methodName: field.string('<TestMethodName>k__BackingField'),
  },
});

const CASE_STARTING = /^Xunit\..*\.TestCaseStarting$/;

/** The test methods that xunit has begun and not finished, by name. */
export function runningTests(clr: ManagedProcess): string[] {
  const names = new Set<string>();
  for (const { count, addresses } of filteredObjects(clr, { type: (type) => MessageCache.describes(type) })) {
    for (const address of addresses.subarray(0, count))
      for (const message of casesIn(objectAt(clr, address))) names.add(methodOf(message));
  }
  // Of the heap's strings, a report shows only what is a method's name anyway.
  return [...names].filter((name) => findMethods(clr, name).length > 0).sort();
}

function casesIn(cache: ManagedObject | undefined): ManagedObject[] {
  const messages = objectsIn(MessageCache.tryView(cache)?.messages);
  return [...messages].filter(({ type }) => CASE_STARTING.test(type.name));
}

function methodOf(message: ManagedObject): string {
  const { className, methodName } = CaseStarting.view(message);
  return [className, methodName].join('.');
}
