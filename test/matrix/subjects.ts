import { code } from './code.js';
import type { Subject } from './harness.js';
import { files } from './files.js';
import { heap } from './heap.js';
import { threads } from './threads.js';

// prettier-ignore
export const SUBJECTS: Subject[] = [
  files,
  heap,
  threads,
  code,
];
