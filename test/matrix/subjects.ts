import type { Subject } from './harness.js';
import { heap } from './heap.js';

// prettier-ignore
export const SUBJECTS: Subject[] = [
  heap,
];
