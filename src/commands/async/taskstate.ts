import { UsageError } from '../../common/errors.js';
import { isTaskType, statusOfFlags, Task, taskFlagNames } from '../../bcl/async/task-status.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, asCount, option, optional } from '../framework/parameters.js';
import { asHex, hexOrNull } from '../framework/result.js';
import { requireObject, wrongAddress } from '../../session/locate.js';

export default defineCommandWith('fields', {
  summary: "Name a task's status",
  needs: 'runtime',
  parameters: {
    value: option('NUMBER', asCount, 'A value of the field m_stateFlags, in decimal, in place of a task', 'v'),
    address: optional(asAddress, 'A Task'),
  },

  run({ address, value }, { clr }) {
    if ((address === undefined) === (value === undefined))
      throw new UsageError('give either the address of a task or -value.');
    if (value !== undefined && value > 0xffff_ffff) throw new UsageError(`${value} is not a 32-bit number.`);
    const task = address === undefined ? undefined : requireObject(clr, address);
    if (task && !isTaskType(task.type)) throw wrongAddress(clr, task.address, 'a task');
    const stateFlags = value ?? (task ? Task.view(task).stateFlags : 0) >>> 0;
    return {
      address: hexOrNull(address),
      status: statusOfFlags(stateFlags),
      stateFlags: asHex(stateFlags),
      flags: taskFlagNames(stateFlags),
    };
  },

  text: ({ status }) => [status],
});
