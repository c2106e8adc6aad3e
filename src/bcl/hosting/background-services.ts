import { ifReadable } from '../../common/errors.js';
import { liveObjectsOf } from '../../heap/graph/reachability.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import { firstFaultOf } from '../async/task-fault.js';
import { taskStatusOf } from '../async/task-status.js';
import { ManagedException } from '../exceptions/exceptions.js';

const BackgroundService = defineShape({
  type: 'Microsoft.Extensions.Hosting.BackgroundService',
  assembly: 'Microsoft.Extensions.Hosting.Abstractions',
  fields: { run: field.object('_executeTask', '_executingTask') },
});

export interface FaultedService {
  readonly service: ManagedObject;
  readonly exception: ManagedException;
}

/** The live instances of BackgroundService whose ExecuteAsync has ended with an exception. */
export function faultedServices(clr: ManagedProcess): FaultedService[] {
  return [...instancesOf(clr, (type) => BackgroundService.describes(type))].flatMap((service) => {
    const exception = ifReadable(() => faultOf(BackgroundService.view(service).run));
    return exception && liveObjectsOf(clr).has(service.address) ? { service, exception } : [];
  });
}

function faultOf(task: ManagedObject | undefined): ManagedException | undefined {
  if (!task || taskStatusOf(task) !== 'Faulted') return undefined;
  const exception = firstFaultOf(task);
  return exception && new ManagedException(exception);
}
