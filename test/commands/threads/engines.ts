import type { EngineName } from '../../../src/dac/access/data-access.js';
import { committedDac } from '../../support/dac.js';
import { wordLines } from '../../support/lines.js';

/** A fresh fixture comes from the installed runtime, which has its DAC. */
export const BOTH_ENGINES: EngineName[] = ['builtin', 'dac'];
export const COMMITTED_ENGINES: EngineName[] = committedDac ? BOTH_ENGINES : ['builtin'];

/** The lines of clrthreads without the Lock Count, which SOS does not know, and without the name and role that we add. */
export const sosThreadLines = (text: string): string[] =>
  wordLines(text).map((line) => line.replace(/ \S+ (Ukn|[SMN]TA)\b/, ' $1').replace(/( ".*")?( \[.*\])?$/, ''));

/** The lines of syncblk for the sync blocks that are held or asked for, and the totals. */
export const sosSyncBlockLines = (text: string): string[] =>
  wordLines(text).filter((line) => /^(Index |\d+ [0-9a-f]{8,16} |Total |Free )/.test(line) && !/^\d{8,16} /.test(line));
