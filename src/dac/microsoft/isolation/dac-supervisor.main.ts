// The worker thread that keeps a DAC child running, and answers for it when it crashes or hangs.
import { workerData } from 'node:worker_threads';
import { CommandError, OpenError } from '../../../common/errors.js';
import { packError } from './packed-error.js';
import type { Reply, SupervisorData, SupervisorRequest } from './protocol.js';
import { type Death, SupervisedChild } from './supervised-child.js';

const { setup, childScript, timeoutMs, startTimeoutMs, port, replied } = workerData as SupervisorData;
let child: SupervisedChild | undefined;

function describe({ how, lastCall }: Death, task: string): string {
  return `the DAC ${how} in ${task}${lastCall ? ` / ${lastCall}` : ''}`;
}

async function start(): Promise<Reply> {
  child = new SupervisedChild(childScript, setup.dump.fileDescriptor);
  const outcome = await child.ask({ kind: 'start', setup }, startTimeoutMs);
  if ('how' in outcome) throw new OpenError(describe(outcome, 'its start-up'));
  if ('error' in outcome) await child.kill();
  return outcome;
}

async function serve(request: SupervisorRequest): Promise<Reply> {
  if (request.kind !== 'call') {
    await child?.kill();
    return request.kind === 'start' ? start() : { value: undefined };
  }
  if (!child?.isRunning) {
    const started = await start();
    return 'error' in started ? started : serve(request);
  }
  const outcome = await child.ask(request, timeoutMs);
  if ('how' in outcome) throw new CommandError(describe(outcome, `${request.facet}.${request.method}`));
  return outcome;
}

port.on('message', (request: SupervisorRequest) => {
  void serve(request)
    .catch((error: unknown): Reply => ({ error: packError(error) }))
    .then((reply) => {
      port.postMessage(reply);
      Atomics.store(replied, 0, 1);
      Atomics.notify(replied, 0);
    });
});
