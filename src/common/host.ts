import { env, execPath } from 'node:process';

/** What the lower layers may know of the process they run in: where to look for files, and how to start Node. */
export const host: { readonly environment: Readonly<NodeJS.ProcessEnv>; readonly nodePath: string } = {
  environment: env,
  nodePath: execPath,
};
