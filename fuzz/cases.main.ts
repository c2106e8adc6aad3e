// The process that runs cases. It tells run.mjs of each before it starts, since the watchdog may have to end it.
import { mkdirSync } from 'node:fs';
import { SosError } from '../src/common/errors.js';
import { codeTargets } from './code-parsers.js';
import { commandTargets } from './commands.js';
import { expressionTarget } from './expressions.js';
import { fileTargets } from './file-parsers.js';
import { interceptFiles } from './files.js';
import { Random } from './random.js';
import type { Sample, Trial } from './target.js';
import { tell, Watchdog } from './watchdog.js';

interface Plan {
  readonly samples: readonly Sample[];
  readonly first: number;
  /** The last case, the last round (in which each target has one group), or the time to stop. */
  readonly last?: number;
  readonly rounds?: number;
  readonly deadline?: number;
  readonly only?: readonly string[];
  readonly saveTo?: string;
}

/** The cases of a group share a target, a sample and arguments. */
const CASES_PER_GROUP = 8;
/** More than there will be targets, so that a new one does not renumber the cases of those before it. */
const GROUPS_PER_ROUND = 250;
const CASES_PER_ROUND = CASES_PER_GROUP * GROUPS_PER_ROUND;

async function runCases({ samples, first, rounds, deadline = Infinity, only, saveTo, ...plan }: Plan): Promise<void> {
  const last = plan.last ?? (rounds ?? Infinity) * CASES_PER_ROUND - 1;
  const targets = [...fileTargets(samples), ...codeTargets, expressionTarget, ...(await commandTargets(samples))];
  if (targets.length > GROUPS_PER_ROUND) throw new Error('There are more targets than groups in a round.');
  const unknown = only?.find((name) => !targets.some((target) => target.name === name));
  if (unknown)
    throw new Error(`There is no target ${unknown}. There are: ${targets.map(({ name }) => name).join(' ')}`);
  const watchdog = new Watchdog();
  interceptFiles();

  for (let number = first; number <= last && Date.now() < deadline;) {
    const group = Math.floor(number / CASES_PER_GROUP);
    const end = Math.min(last + 1, (group + 1) * CASES_PER_GROUP);
    const target = targets.at(group % GROUPS_PER_ROUND);
    if (target && (only?.includes(target.name) ?? true)) {
      tell({ started: number, target: target.name });
      watchdog.start('preparing, on a sound sample', 'long');
      const trialOf = await target
        .prepare(new Random(~group))
        .catch((error: Error) => fail(error, 'on a sound sample'));
      if (!trialOf) tell({ idle: target.name });
      for (; trialOf && number < end; number++) {
        tell({ started: number, target: target.name, isCounted: true });
        const random = new Random(Math.imul(number, 0x2545f491));
        for (let count = 0; count < target.trialsPerCase; count++) {
          const trial = trialOf(random);
          if (saveTo && trial.save && target.trialsPerCase === 1) save(trial, saveTo);
          watchdog.start(trial.description, 'short');
          if (await passes(trial)) continue;
          if (saveTo && trial.save && target.trialsPerCase > 1) save(trial, saveTo);
          break;
        }
      }
    }
    number = end;
  }
}

async function passes(trial: Trial): Promise<boolean> {
  try {
    await trial.run();
  } catch (error) {
    if (error instanceof SosError) return true;
    fail(error as Error, trial.description);
    return false;
  }
  return true;
}

function fail(error: Error, description: string): undefined {
  tell({ failure: error.stack ?? String(error), description });
}

function save(trial: Trial, folder: string): void {
  mkdirSync(folder, { recursive: true });
  tell({ saved: trial.save?.(folder) });
}

void runCases(JSON.parse(process.argv[2]));
