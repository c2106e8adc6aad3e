// The entities that a DbContext of Entity Framework Core tracks.
import { graphOf } from '../../heap/graph/object-graph.js';
import { liveInstancesOf } from '../../heap/graph/reachability.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { collectionOf, objectsIn } from '../collections/collections.js';
import { Hoard } from './hoard.js';

const assembly = 'Microsoft.EntityFrameworkCore';

const StateManager = defineShape({
  type: 'Microsoft.EntityFrameworkCore.ChangeTracking.Internal.StateManager',
  assembly,
  fields: { context: field.object('<Context>k__BackingField'), map: field.object('_entityReferenceMap') },
});

const ReferenceMap = defineShape({
  type: 'Microsoft.EntityFrameworkCore.ChangeTracking.Internal.EntityReferenceMap',
  assembly,
  fields: {
    unchanged: field.object('_unchangedReferenceMap'),
    added: field.object('_addedReferenceMap'),
    modified: field.object('_modifiedReferenceMap'),
    deleted: field.object('_deletedReferenceMap'),
    /** A map of the same kind for each entity type that has no class of its own, such as a join table. */
    ofSharedTypes: field.object('_sharedTypeReferenceMap'),
  },
});

/** Each DbContext with its entities by type. */
export function* trackedEntities(clr: ManagedProcess): Generator<Hoard> {
  for (const manager of liveInstancesOf(clr, StateManager)) {
    const { context, map } = StateManager.view(manager);
    if (!context || !map) continue;
    const hoard = new Hoard('tracked-entities', context, [manager.address]);
    for (const each of [map, ...objectsIn(ReferenceMap.view(map).ofSharedTypes)])
      for (const type of entityTypesIn(each)) hoard.add(type.name);
    yield hoard;
  }
}

/** The type of each entity. The graph has the heap at hand, so it tells a type without another read of the dump. */
function* entityTypesIn(map: ManagedObject): Generator<ManagedType> {
  const { clr } = map;
  const graph = graphOf(clr);
  const { unchanged, added, modified, deleted } = ReferenceMap.view(map);
  for (const dictionary of [unchanged, added, modified, deleted]) {
    for (const { key } of (dictionary && collectionOf(dictionary)?.items()) ?? []) {
      const entity = key && clr.memory.pointer(key.address);
      if (entity) yield graph.objectOf(graph.nodeOf(entity)).type;
    }
  }
}
