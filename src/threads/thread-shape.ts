import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';

const ThreadWaitInfo = defineShape({
  type: 'System.Threading.WaitSubsystem+ThreadWaitInfo',
  since: 11,
  fields: { waitedObjects: field.object('_waitedObjects') },
});

export const Thread = defineShape({
  type: 'System.Threading.Thread',
  fields: {
    name: field.object('_name'),
    // Windows has neither of these fields, so read them on Linux only.
    waitInfo: field.object('_waitInfo').since(11).as(ThreadWaitInfo),
    joinEvent: field.object('_joinEvent', '_stopped').since(11),
  },
});
