import type { Generation } from '../../dac/access/gc.js';

/** How dotnet-dump's `sizestats` and `ephrefs` spell the generations. */
export const GENERATION_NAMES: Readonly<Record<Generation, string>> = {
  gen0: 'Generation0',
  gen1: 'Generation1',
  gen2: 'Generation2',
  loh: 'Large',
  poh: 'Pinned',
  foh: 'Frozen',
};
