import { code } from './code.js';
import type { Subject } from './harness.js';
import { files } from './files.js';
import { heap } from './heap.js';
import { memoryMap } from './memory-map.js';
import { stacks } from './stacks.js';
import { threads } from './threads.js';
import { roots } from './roots.js';
import { triage } from './triage.js';
import { values } from './values.js';

// prettier-ignore
export const SUBJECTS: Subject[] = [
  files,
  heap,
  stacks,
  threads,
  code,
  roots,
  triage,
  values,
  memoryMap,
];
