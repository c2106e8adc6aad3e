import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

/** Runs the built command line of a checkout as a user does, and gives its stdout whatever the status. */
export function programIn(checkout) {
  return (words, { input, environment, launcher = [] } = {}) => {
    // Node starts sooner without certificates, and nothing here uses the network.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...environment };
    const options = { input, env, encoding: 'utf8', maxBuffer: Infinity };
    const [file, ...args] = [...launcher, process.execPath, resolve(checkout, 'dist/sos.cjs'), ...words];
    const { stdout, error } = spawnSync(file, args, options);
    if (error) throw error;
    return stdout;
  };
}
