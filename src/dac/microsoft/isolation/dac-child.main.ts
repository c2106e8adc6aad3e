// The process that holds the DAC. It runs whole facet methods, one at a time.
import { writeSync } from 'node:fs';
import { rethrowCallbackFault } from '../com/server.js';
import { createFacets } from '../facets/facets.js';
import { loadDac } from '../sos/load-dac.js';
import { confineProcess } from './confine.js';
import { inheritedTarget } from './inherited-target.js';
import { packError } from './packed-error.js';
import { CALL_LOG_DESCRIPTOR, type ChildRequest, type FacetShapes, type Reply, type Setup } from './protocol.js';

type FacetTable = Record<string, Record<string, (...inputs: readonly unknown[]) => unknown>>;

let facets: FacetTable = {};

let lastCall: string | undefined;

function logCall(name: string): void {
  if (name === lastCall) return;
  lastCall = name;
  writeSync(CALL_LOG_DESCRIPTOR, `${name}\n`);
}

function start(setup: Setup): FacetShapes {
  confineProcess();
  // On Windows the console is shared with the parent, which decides whether Ctrl-C ends the DAC.
  if (process.platform === 'win32') process.on('SIGINT', () => {});
  // If the parent died before that, this write fails, and the DAC is never entered.
  logCall('');
  facets = createFacets(loadDac(setup.dacPath, inheritedTarget(setup), logCall)) as unknown as FacetTable;
  return Object.fromEntries(Object.entries(facets).map(([name, facet]) => [name, Object.keys(facet)]));
}

function carryOut(request: ChildRequest): unknown {
  try {
    if (request.kind === 'start') return start(request.setup);
    logCall('');
    return facets[request.facet][request.method](...request.inputs);
  } finally {
    rethrowCallbackFault();
  }
}

function answer(request: ChildRequest): Reply {
  try {
    return { value: carryOut(request) };
  } catch (error) {
    return { error: packError(error) };
  }
}

process.on('message', (request: ChildRequest) => process.send?.(answer(request)));
// The DAC's exit handlers can crash, and there is nothing to save.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
