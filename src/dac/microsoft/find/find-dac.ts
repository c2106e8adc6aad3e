// A DAC is native code, so nothing that a dump says or lies beside decides where one is loaded from.
import { type Stats, statSync } from 'node:fs';
import { arch } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { cacheFolder } from '../../../common/cache-folder.js';
import { OpenError } from '../../../common/errors.js';
import { host, isWindows } from '../../../common/host.js';
import { trustedRuntimeFolders } from '../../../images/locate/runtime-folders.js';
import { type DacSystem, RUNTIME_FILES } from '../../../images/locate/server/keys.js';
import type { Target } from '../../target/target.js';
import { fetchDac } from './fetch-dac.js';
import { dacCommit, dumpedBuildId, dumpedPeBuildId, fileBuildId, isBuiltFrom } from './runtime-build.js';

const SUPPORTED_ARCHITECTURES = ['x64', 'arm64'];
/** A DAC is a library of the system that was dumped, so only a dump of this system gets as far as its files. */
const SYSTEM: DacSystem = isWindows ? 'windows' : 'linux';
const { dac: DAC_NAME, runtime: RUNTIME_NAME } = RUNTIME_FILES[SYSTEM];
const wantedBuildId = isWindows ? dumpedPeBuildId : dumpedBuildId;

/** The path of the DAC for the dump's runtime: `chosen` (a file or its folder) once checked, or else a trusted one. */
export function findDac(target: Target, chosen?: string): string {
  checkHost(target);
  return chosen === undefined ? trustedDac(target) : checkedDac(target, resolve(chosen));
}

function checkHost({ dump: { os, architecture } }: Target): void {
  if (!Object.hasOwn(RUNTIME_FILES, os) || !SUPPORTED_ARCHITECTURES.includes(architecture)) {
    throw new OpenError(
      `the dac engine reads dumps of Linux and Windows on x64 and arm64, and this one is of ${os} ${architecture}.`,
    );
  }
  const system = isWindows ? 'windows' : host.platform;
  if (system !== os || arch() !== architecture) {
    throw new OpenError(
      `the DAC for this dump runs only on ${os} ${architecture}, and this machine is ${system} ${arch()}.`,
    );
  }
}

function trustedDac(target: Target): string {
  const buildId = wantedBuildId(target);
  if (buildId === undefined) {
    throw new OpenError("the dump lacks its runtime's build id, so no DAC can be matched to it\nName one with --dac.");
  }
  const folder = trustedFolderWith(DAC_NAME, buildId);
  const { store } = target.binaries;
  const path = folder === undefined ? fetchDac(store, SYSTEM, buildId) : join(folder, DAC_NAME);
  if (path !== undefined) return path;
  const aboutServer = !store.isNamedByOption
    ? 'pass --symbol-server'
    : store.mayFetchCode
      ? 'try another --symbol-server'
      : 'give --symbol-server an https URL, since code is not fetched over http';
  throw new OpenError(
    `no DAC for the dump's runtime (build id ${buildId}) is installed, in the NuGet cache or in the cache of sos\n` +
      `Install that version of .NET, name the folder of a copy that you trust with --dac, or ${aboutServer}.`,
  );
}

/** A folder from which native code may be loaded, and which has this library beside the runtime with this build id. */
export function trustedFolderWith(library: string, buildId: string): string | undefined {
  return [...trustedRuntimeFolders(), ...cacheFolders(buildId)].find(
    (it) => statOf(join(it, library))?.isFile() && fileBuildId(join(it, RUNTIME_NAME)) === buildId,
  );
}

function cacheFolders(buildId: string): string[] {
  const cache = cacheFolder();
  return cache === undefined ? [] : [join(cache, 'runtimes', buildId)];
}

function checkedDac(target: Target, chosen: string): string {
  const path = statOf(chosen)?.isDirectory() ? join(chosen, DAC_NAME) : chosen;
  if (!statOf(path)?.isFile()) {
    throw new OpenError(`there is no DAC at ${path}\n--dac takes a ${DAC_NAME} or the folder that holds it.`);
  }
  const wayOut = `Give --dac the folder of the runtime that was dumped, with its ${DAC_NAME} and ${RUNTIME_NAME}.`;
  const wanted = wantedBuildId(target);
  const beside = fileBuildId(join(dirname(path), RUNTIME_NAME));
  if (wanted !== undefined && beside !== undefined) {
    if (beside === wanted) return path;
    throw new OpenError(
      `${path} is for another runtime: the ${RUNTIME_NAME} beside it has build id ${beside}, the dump's has ${wanted}\n${wayOut}`,
    );
  }
  const commit = dacCommit(path);
  if (commit !== undefined && isBuiltFrom(target, commit)) return path;
  const reason = commit ? `the dump does not name its commit ${commit}` : 'it has no version stamp';
  throw new OpenError(`nothing shows that ${path} is the DAC of the dump's runtime: ${reason}\n${wayOut}`);
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
