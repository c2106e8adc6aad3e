// The process that holds the DAC. It runs whole facet methods, one at a time.
import { writeSync } from 'node:fs';
import { OpenError } from '../../../common/errors.js';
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

async function start(setup: Setup): Promise<FacetShapes> {
  await import('koffi').catch((error: Error) => {
    throw new OpenError(
      `the dac engine needs the koffi package, which does not load: ${error.message.split('\n')[0]}\n` +
        'Install sos again with its optional dependencies, or use --engine builtin.',
    );
  });
  // These import koffi, so they come after that check.
  const { createFacets } = await import('../facets/facets.js');
  const { confineProcess } = await import('./confine.js');
  const { loadDac } = await import('../sos/load-dac.js');
  confineProcess();
  // If the parent died before that, this write fails, and the DAC is never entered.
  logCall('');
  facets = createFacets(loadDac(setup.dacPath, inheritedTarget(setup), logCall)) as unknown as FacetTable;
  return Object.fromEntries(Object.entries(facets).map(([name, facet]) => [name, Object.keys(facet)]));
}

async function answer(request: ChildRequest): Promise<Reply> {
  try {
    if (request.kind === 'start') return { value: await start(request.setup) };
    logCall('');
    return { value: facets[request.facet][request.method](...request.inputs) };
  } catch (error) {
    return { error: packError(error) };
  }
}

process.on('message', (request: ChildRequest) => void answer(request).then((reply) => process.send?.(reply)));
// The DAC's exit handlers can crash, and there is nothing to save.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
