import { perOwner } from '../common/memo.js';
import type { Dump, DumpException } from './dump.js';
import { dispatchedException, threadAwaitingCreatedump } from './windows/createdump.js';

/** The OS id of the thread whose signal, exception or fatal error the dump was written for. */
export const crashedThreadId = perOwner(
  (dump: Dump): number | undefined =>
    dump.exception?.osThreadId ?? (dump.os === 'windows' ? threadAwaitingCreatedump(dump) : undefined),
);

/** The dump's own record of that signal or exception, else the record that Windows left on the thread's stack. */
export const crashException = perOwner((dump: Dump): DumpException | undefined => {
  if (dump.exception) return dump.exception;
  const crashed = dump.threads.find(({ osId }) => osId === crashedThreadId(dump));
  return crashed && dispatchedException(dump, crashed);
});
