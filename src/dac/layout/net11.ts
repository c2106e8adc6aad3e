import type { LayoutTable } from './layout.js';

/** .NET 11 gives its own offsets. These are the names and meanings that it changed. */
export const NET11: LayoutTable = {
  renamed: {
    'AppDomain.DomainAssemblyList': 'AppDomain.AssemblyList',
    'Thread.GCHandle': 'Thread.ExposedObject',
  },
  constants: { ThreadLinksPointAtThreads: 1 },
};
