// Does what a scenario of the service asks for (see Scenarios/Outside.cs), until the service reports its facts.
import { readFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dumpsFolder } from '../lib/cache.mjs';
import { Clients } from './clients.mjs';
import { SECRETS } from './downstream.mjs';

const POLL_MS = 20;
/** One look at the threads could miss work that passes from a thread not yet seen to one already seen. */
const QUIET_POLLS = 4;
const SPIN_TICKS = 10;
/** Positions in /proc/PID/task/TID/stat after the thread's name: see proc(5). */
const STAT = { state: 0, userTicks: 11 };

export async function followScenario([, site], program, takeEarlierDump) {
  const { child, surroundings: downstream } = program;
  const clients = new Clients(site);

  async function until(condition) {
    for (;;) {
      if (program.hasEnded) throw new Error('the service ended or timed out before it was ready');
      if (clients.failure) throw clients.failure;
      const result = condition();
      if (result) return result;
      await sleep(POLL_MS);
    }
  }

  const actions = {
    complete: (count, method, route) => clients.complete(Number(count), method, route),
    send: (count, method, route) => clients.send(Number(count), method, route),
    load: (count, method, route) => clients.load(Number(count), method, route),
    replies: (count) => until(() => clients.loadReplies >= Number(count)),
    unanswered: (count) => until(() => downstream.unanswered >= Number(count)),
    stall: () => (downstream.isPricingStalled = true),
    dump: takeEarlierDump,
    quiet(...spinning) {
      let polls = 0;
      return until(() => (polls = isQuiet(child.pid, spinning) ? polls + 1 : 0) >= QUIET_POLLS);
    },
    spin(thread) {
      const ticks = () => Number(threadStat(child.pid, thread)[STAT.userTicks]);
      const start = ticks();
      return until(() => ticks() >= start + SPIN_TICKS);
    },
  };

  for (let step = 0; ; step++) {
    const [, kind, text] = await until(() => [...program.output.matchAll(/^(ASK|FACTS) (.*)\n/gm)][step]);
    if (kind === 'FACTS') return { ...withSourceLines(text), secrets: SECRETS };
    const [action, ...args] = text.split(' ');
    await actions[action](...args);
    child.stdin.write('\n');
  }
}

/** A thread that waits for a processor counts as running, so a busy machine does not look like a quiet service. */
function isQuiet(pid, spinning) {
  const threads = readdirSync(`/proc/${pid}/task`).filter((thread) => !spinning.includes(thread));
  return threads.every((thread) => threadStat(pid, thread)[STAT.state] === 'S');
}

function threadStat(pid, thread) {
  try {
    const stat = readFileSync(`/proc/${pid}/task/${thread}/stat`, 'utf8');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return [];
    throw error;
  }
}

/** Parses the facts, and replaces each `mark` with the file and line that end in the comment `// @mark`. */
function withSourceLines(json) {
  const folder = join(dumpsFolder, 'programs', 'service');
  const places = new Map();
  for (const file of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.cs'))) {
    for (const [index, text] of readFileSync(join(folder, file), 'utf8').split('\n').entries()) {
      const mark = /\/\/ @([\w-]+)$/.exec(text)?.[1];
      if (mark) places.set(mark, { file: basename(file), line: index + 1 });
    }
  }
  return JSON.parse(json, (_, value) => {
    if (!value?.mark) return value;
    const { mark, ...method } = value;
    if (!places.has(mark)) throw new Error(`no line of the service ends in // @${mark}`);
    return { ...method, ...places.get(mark) };
  });
}
