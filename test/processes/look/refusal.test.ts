import { expect, it } from 'vitest';
import { reasonFor } from '../../../src/processes/look/refusal.js';

const plain = { hasCapability: false, isOtherUser: false, isPrivileged: false, yamaScope: 0, hasSeccompFilter: false };

it.each([
  ['open', { yamaScope: 1, hasSeccompFilter: true }, /Yama .* is 1\), and sos lacks CAP_SYS_PTRACE/],
  ['open', { yamaScope: 3, hasCapability: true }, /Yama forbids all/],
  ['open', { yamaScope: 1, isOtherUser: true }, /another user/],
  ['open', { isPrivileged: true }, /more privileges/],
  ['open', { yamaScope: 2, isOtherUser: true, hasCapability: true, hasSeccompFilter: true }, /AppArmor/],
  ['pause', { yamaScope: 1, hasSeccompFilter: true }, /seccomp/],
] as const)('explains a refusal to %s with %o', (step, circumstances, reason) => {
  expect(reasonFor(step, { ...plain, ...circumstances })).toMatch(reason);
});
