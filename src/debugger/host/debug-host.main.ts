// The process that holds ICorDebug for one program. See protocol.ts.
import { HResultError } from '../../dac/microsoft/com/hresult.js';
import { packError } from '../../dac/microsoft/isolation/packed-error.js';
import { endProgram } from '../../processes/debuggee.js';
import { Connection } from './connection.js';
import { OPERATIONS } from './operations/registry.js';
import type { FromHost, HostSetup, Request } from './protocol.js';
import { finishStartup } from './startup.js';

type Operation = (connection: Connection, ...inputs: readonly unknown[]) => unknown;

const setup = JSON.parse(process.argv[2]) as HostSetup;
const connection = new Connection(setup, send);

function send(message: FromHost): void {
  // With a callback, a closed channel is no error.
  process.send?.(message, undefined, undefined, () => {});
}

async function answer({ id, operation, inputs }: Request): Promise<void> {
  try {
    send({ id, value: await (OPERATIONS as unknown as Record<string, Operation>)[operation](connection, ...inputs) });
  } catch (error) {
    if (error instanceof HResultError) send({ id, refusal: { call: error.call, code: error.code } });
    else send({ id, error: packError(error) });
  }
}

async function leave(): Promise<void> {
  try {
    if (setup.isLaunched && !connection.isLeaving) await endProgram(setup, { withGroup: true });
    else await connection.detach();
    finishStartup();
  } finally {
    // An ordinary exit would wait for the threads of ICorDebug, which may be waiting for this one.
    process.kill(process.pid, 'SIGKILL');
  }
}

process.on('message', (request: Request) => void answer(request));
for (const ending of ['disconnect', 'uncaughtException', 'SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'])
  process.on(ending, () => void leave());
if (!process.connected) await leave();
