// A class such as AsyncLock wraps a semaphore. A program has many of them, so only their users tell one from another.
import { plainMemberName, plainMethodName } from './plain-names.js';

const WRAPPER = /(Lock|Locker|Mutex|Semaphore|SemaphoreSlim|Gate)(Extensions)?$/;

export function isLockWrapper(type: string): boolean {
  return WRAPPER.test(plainMemberName(type));
}

export function isInLockWrapper(method: string): boolean {
  return WRAPPER.test(plainMethodName(method).replace(/\.[^.]*$/, ''));
}
