import { describe, expect, it } from 'vitest';
import { isInLockWrapper, isLockWrapper } from '../../../src/triage/evidence/lock-wrappers.js';

describe('a wrapper around a semaphore', () => {
  it('is told by the last word of its name', () => {
    const types = ['Shop.AsyncLock', 'Shop.KeyedLock<System.String>', 'Shop.Clock', 'Shop.AsyncLock+Releaser'];
    expect(types.map(isLockWrapper)).toEqual([true, true, false, false]);
  });

  it('has the methods of its class, and not those that are only named like it', () => {
    const methods = ['Shop.AsyncLock.LockAsync', 'Shop.AsyncLock+<LockAsync>d__1.MoveNext()', 'Shop.Cart.TakeLock'];
    expect(methods.map(isInLockWrapper)).toEqual([true, true, false]);
  });
});
