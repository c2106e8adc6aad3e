import { CommandError } from '../common/errors.js';
import type { StubStep, StubTask as TaskRegisters } from '../dac/access/stubs.js';
import { methodNameOf } from '../code/methods.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { FollowedStub, Stubs, StubTask } from './api/stubs.js';

export function stubsOf(clr: ManagedProcess): Stubs {
  const { stubs } = clr.access;
  const named = (step: StubStep): FollowedStub => ({
    ...step,
    method: step.methodDesc === undefined ? undefined : methodNameOf(clr, step.methodDesc),
  });
  return {
    getAddressType: (address) => stubs.getAddressType(address),
    followStub: (address, buffer) => named(stubs.followStub(address, buffer ?? undefined)),
    followStub2: (task, address, buffer) =>
      named(stubs.followStub2(task ? registersOf(clr, task) : undefined, address, buffer ?? undefined)),
  };
}

function registersOf({ dump }: ManagedProcess, task: StubTask): TaskRegisters {
  const found = 'registers' in task ? task : dump.threads.find(({ osId }) => osId === task.osId);
  if (!found) throw new CommandError('the task is not a thread of this dump.');
  return { registers: found.registers };
}
