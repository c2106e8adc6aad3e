import { Worker } from 'node:worker_threads';
import { bundledScript } from '../../../common/bundled-script.js';
import type { Address } from '../../../common/hex.js';
import type { Connection } from '../connection.js';
import { Process8 } from '../interfaces.js';
import { cast } from '../objects.js';
import { finishStartup, prepareForStartup, untilRuntimeWaits } from '../startup.js';

export interface DebuggingLibrary {
  /** A trusted libmscordbi.so of the runtime's own build. */
  readonly path: string;
  readonly runtimeBase: Address;
  /** See thread-nudger.main.ts. */
  readonly needsNudges: boolean;
}

export function expectStartup({ setup }: Connection): void {
  prepareForStartup(setup);
}

export function awaitStartup({ setup }: Connection): Promise<boolean> {
  return untilRuntimeWaits(setup);
}

export function connect(connection: Connection, { path, runtimeBase, needsNudges }: DebuggingLibrary): void {
  if (needsNudges) new Worker(bundledScript('thread-nudger'), { workerData: connection.setup }).unref();
  connection.connect(path, runtimeBase);
  finishStartup();
}

export function pause(connection: Connection): void {
  connection.pause();
}

export function proceed(connection: Connection): void {
  connection.continue();
}

export function detach(connection: Connection): Promise<void> {
  return connection.detach();
}

/** Each event of an exception costs the program milliseconds. Those in the user's code come in any case. */
export function reportForeignExceptions(connection: Connection, isReported: boolean): void {
  cast(connection.process, Process8).EnableExceptionCallbacksOutsideOfMyCode(Number(isReported));
}
