// Each command of the registry, each report of triage, and diff, on a real dump in which bytes that it reads are changed.
import { COMMAND_GROUPS } from '../src/commands/registry.js';
import { ExitStatus } from '../src/common/errors.js';
import { memoize } from '../src/common/memo.js';
import { REPORT_FORMATS } from '../src/output/report/write-report.js';
import { valuesIn, wordsFor } from './arguments.js';
import { readsOf, saveDamaged, withDamage } from './files.js';
import { chooseDamage, describeDamage } from './mutations.js';
import type { Random } from './random.js';
import { argumentsFor, checkWording, DUMP, runChecked } from './sos.js';
import type { Sample, Target } from './target.js';
import { tell } from './watchdog.js';

const FORMATS = ['json', 'json', 'text', 'text', 'jsonl', 'csv'];
const ANSWERED: readonly number[] = [ExitStatus.done, ExitStatus.partial, ExitStatus.found];
const MOST_ATTEMPTS = 12;

const valuesOf = memoize(valuesIn);

/** Makes the words of a command line, and chooses its format. */
type Phrase = (sample: Sample, random: Random, attempt: number) => Promise<[words: string[], format: string]>;

export async function commandTargets(all: readonly Sample[]): Promise<Target[]> {
  const chosen = all.filter(({ isChosen }) => isChosen);
  const samples = [...all, ...chosen, ...chosen];
  const phrases = new Map<string, Phrase>();
  for (const { names, load } of Object.values(COMMAND_GROUPS).flat()) {
    const { needs, parameters } = (await load()).default;
    if (needs !== 'runtime' && needs !== 'dump') continue;
    phrases.set(names[0], async (sample, random, attempt) => [
      wordsFor(names[0], parameters, await valuesOf(sample), random, attempt),
      random.pick(FORMATS),
    ]);
  }
  for (const format of REPORT_FORMATS) {
    phrases.set(`triage-${format}`, async (_, random) => [
      ['triage', DUMP, ...['--redact', '--timed-out'].filter(() => random.oneIn(3))],
      format,
    ]);
  }
  phrases.set('diff', async (_, random) => {
    const other = random.pick(all).path;
    const dumps = random.oneIn(3) ? [DUMP, other] : [other, DUMP];
    return [['diff', ...dumps, ...(random.oneIn(3) ? ['--all'] : [])], random.pick(FORMATS)];
  });
  return Array.from(phrases, ([name, phrase]) => ({
    name,
    trialsPerCase: 1,
    prepare: (random) => prepare(phrase, samples, random),
  }));
}

/** Tries arguments until the command answers on the sound dump, since one that fails reads little. */
async function prepare(phrase: Phrase, samples: readonly Sample[], random: Random): ReturnType<Target['prepare']> {
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const sample = random.pick(samples);
    const [words, format] = await phrase(sample, random, attempt);
    let sound = { status: 0, stdout: '', stderr: '' };
    const sites = await readsOf(async () => (sound = await runChecked(sample, words, format)));
    if (!ANSWERED.includes(sound.status)) continue;
    return (random) => {
      const damage = chooseDamage(sites, random);
      return {
        description: `${words.join(' ')} --format ${format} on ${sample.name}, with ${describeDamage(damage)}`,
        run: () =>
          withDamage(damage, async () => {
            const outcome = await runChecked(sample, words, format);
            tell({ answer: outcome.status === sound.status && outcome.stdout === sound.stdout ? 'same' : 'changed' });
            checkWording(outcome, sound);
          }),
        save(folder) {
          const saved = { ...sample, path: saveDamaged(sample.path, damage, folder) };
          const line = ['sos', ...argumentsFor(saved, words, format, [folder])];
          return line.map((word) => (/^[\w./-]+$/.test(word) ? word : `'${word}'`)).join(' ');
        },
      };
    };
  }
  return undefined;
}
