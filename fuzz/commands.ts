// Each command of the registry, on a real dump in which bytes that it reads are changed.
import { COMMAND_GROUPS, type CommandEntry } from '../src/commands/registry.js';
import { ExitStatus } from '../src/common/errors.js';
import { memoize } from '../src/common/memo.js';
import { valuesIn, wordsFor } from './arguments.js';
import { readsOf, saveDamaged, withDamage } from './files.js';
import { chooseDamage, describeDamage } from './mutations.js';
import type { Random } from './random.js';
import { argumentsFor, runChecked } from './sos.js';
import type { Sample, Target } from './target.js';
import { tell } from './watchdog.js';

const FORMATS = ['json', 'json', 'text', 'text', 'jsonl', 'csv'];
const ANSWERED: readonly number[] = [ExitStatus.done, ExitStatus.partial, ExitStatus.found];
const MOST_ATTEMPTS = 12;

const valuesOf = memoize(valuesIn);

export async function commandTargets(all: readonly Sample[]): Promise<Target[]> {
  const chosen = all.filter(({ isChosen }) => isChosen);
  const samples = [...all, ...chosen, ...chosen];
  const targets: Target[] = [];
  for (const entry of Object.values(COMMAND_GROUPS).flat()) {
    if (!['runtime', 'dump'].includes((await entry.load()).default.needs)) continue;
    targets.push({ name: entry.names[0], trialsPerCase: 1, prepare: (random) => prepare(entry, samples, random) });
  }
  return targets;
}

/** Tries arguments until the command answers on the sound dump, since one that fails reads little. */
async function prepare(entry: CommandEntry, samples: readonly Sample[], random: Random): ReturnType<Target['prepare']> {
  const { parameters } = (await entry.load()).default;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const sample = random.pick(samples);
    const words = wordsFor(entry.names[0], parameters, await valuesOf(sample), random, attempt);
    const format = random.pick(FORMATS);
    let sound = { status: 0, stdout: '' };
    const sites = await readsOf(async () => (sound = await runChecked(sample, words, format)));
    if (!ANSWERED.includes(sound.status)) continue;
    return (random) => {
      const damage = chooseDamage(sites, random);
      return {
        description: `${words.join(' ')} --format ${format} on ${sample.name}, with ${describeDamage(damage)}`,
        run: () =>
          withDamage(damage, async () => {
            const { status, stdout } = await runChecked(sample, words, format);
            tell({ answer: status === sound.status && stdout === sound.stdout ? 'same' : 'changed' });
          }),
        save(folder) {
          const [path, ...rest] = argumentsFor(
            { ...sample, path: saveDamaged(sample.path, damage, folder) },
            words,
            format,
          );
          return [
            'sos',
            path,
            '--binaries',
            folder,
            ...rest.map((word) => (/^[\w./-]+$/.test(word) ? word : `'${word}'`)),
          ].join(' ');
        },
      };
    };
  }
  return undefined;
}
