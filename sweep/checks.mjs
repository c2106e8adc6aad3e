// What must hold of every dump. A check names a command, and turns its JSON into a list of faults.

/** What `sos` prints in place of a name that it could not find. */
const STAND_IN = /<(method|unknown_type)_[0-9a-f]+>|<unknown|UNKNOWN/;
const COLLECTION_WARNING = /a garbage collection was running/;
/** The share of the non-zero memory that the map of the process may leave unknown. */
const MOST_UNKNOWN = 0.05;

/** A thread starts in the C library, and the main thread in the program's own file. */
const isStart = ({ native }) => /^(libc\.so|dotnet$)/.test(native?.module ?? '');

function* brokenStacks({ threads }) {
  for (const { osId, problem, frames } of threads) {
    const gap = problem ?? frames.find((frame) => frame.problem)?.problem;
    if (gap) yield `the stack of thread ${osId} is incomplete: ${gap}`;
    else if (!isStart(frames.at(-1) ?? {})) yield `the stack of thread ${osId} does not end at its start`;
    for (const { ip, method, native, runtimeFrame, problem } of frames) {
      const isNameless = method ? STAND_IN.test(method) : !native && !runtimeFrame && !problem;
      if (isNameless) yield `the frame at ${ip} of thread ${osId} has no name: ${method}`;
    }
  }
}

const namelessTypes = ({ statistics }) =>
  statistics
    .filter(({ type }) => !type || STAND_IN.test(type))
    .map(({ methodTable }) => `the type ${methodTable} has no name`);

function* heapErrors({ errors, isComplete, objectCount }) {
  if (!isComplete || objectCount === 0) yield 'verifyheap did not see the whole heap';
  for (const error of errors.slice(0, 3)) yield `verifyheap found ${JSON.stringify(error)}`;
}

/** Every program of the sweep is healthy. */
const falseAlarms = ({ dumps: [{ findings }] }) => findings.map(({ kind, title }) => `triage found ${kind}: ${title}`);

function* unknownMemory({ kinds, total }) {
  const share = kinds.find(({ kind }) => kind === 'unknown').nonZeroBytes / total.nonZeroBytes;
  if (!(share < MOST_UNKNOWN)) yield `${(100 * share).toFixed(1)}% of the non-zero memory is unknown`;
}

/** A check with `needsStillHeap` is left out while a collection runs. */
export const CHECKS = [
  { command: 'clrstack -all -f -n', faults: brokenStacks },
  { command: 'dumpheap -stat', faults: namelessTypes, needsStillHeap: true },
  { command: 'verifyheap', faults: heapErrors, needsStillHeap: true },
  { command: 'maddress -summary', faults: unknownMemory },
  { command: 'triage', faults: falseAlarms },
  // These pass if they raise no warning: the first reads every root, and the second every frame's variables.
  { command: 'dumpheap -stat -live', faults: () => [] },
  { command: 'clrstack -all -a', faults: () => [] },
];

/** Judges one run of `sos` with the commands of all checks. */
export function judge({ status, signal, stdout, stderr }) {
  const results = stdout
    .split(/^(?=\{$)/m)
    .filter(Boolean)
    .map((text) => JSON.parse(text));
  const wasCollecting = COLLECTION_WARNING.test(stderr);
  const isExcused = status === 4 && wasCollecting;
  const faults = status === 0 || isExcused ? [] : [`sos ended with ${signal ?? `status ${status}`}: ${stderr.trim()}`];
  if (results.length !== CHECKS.length) return { wasCollecting, faults: [...faults, 'a command gave no result'] };
  for (const [index, check] of CHECKS.entries()) {
    if (!(wasCollecting && check.needsStillHeap)) faults.push(...check.faults(results[index]));
  }
  return { wasCollecting, faults };
}
