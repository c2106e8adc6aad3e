import { rootPathSteps } from '../heap/graph/path-steps.js';
import { graphOf } from '../heap/graph/object-graph.js';
import { rootPaths } from '../heap/graph/root-paths.js';
import type { ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { RootPath } from './api.js';

export function* rootsOf(clr: ManagedProcess, object: ManagedObject): Generator<RootPath> {
  const graph = graphOf(clr);
  for (const path of rootPaths(clr, graph.nodeOf(object.address))) {
    const { root } = path.start;
    const steps = rootPathSteps(graph, path, false).map(({ address, type, via }) => ({
      address,
      type,
      via: via?.name || undefined,
    }));
    yield { kind: root.kind, osId: 'osId' in root ? root.osId : undefined, steps };
  }
}
