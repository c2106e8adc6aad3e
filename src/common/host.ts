import { totalmem } from 'node:os';
import { constrainedMemory, env, execPath, platform } from 'node:process';

interface Host {
  readonly environment: Readonly<NodeJS.ProcessEnv>;
  readonly nodePath: string;
  readonly platform: NodeJS.Platform;
  /** In bytes: the machine's memory, or less inside a container. */
  memoryLimit(): number;
}

export const isWindows = platform === 'win32';

/** What the lower layers may know of the process they run in. */
export const host: Host = {
  environment: env,
  nodePath: execPath,
  platform,
  memoryLimit: () => Math.min(totalmem(), constrainedMemory() || Infinity),
};
