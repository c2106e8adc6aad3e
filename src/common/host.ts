import { totalmem } from 'node:os';
import { constrainedMemory, env, execPath } from 'node:process';

interface Host {
  readonly environment: Readonly<NodeJS.ProcessEnv>;
  readonly nodePath: string;
  /** In bytes: the machine's memory, or less inside a container. */
  memoryLimit(): number;
}

/** What the lower layers may know of the process they run in. */
export const host: Host = {
  environment: env,
  nodePath: execPath,
  memoryLimit: () => Math.min(totalmem(), constrainedMemory() || Infinity),
};
