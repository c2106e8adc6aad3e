import { createRequire } from 'node:module';
import { OpenError } from '../../common/errors.js';
import type { SymbolServers } from '../../images/locate/server/sources.js';
import { NO_ADDED_FIELDS } from '../access/added-fields.js';
import type { DataAccess } from '../access/data-access.js';
import type { Target } from '../target/target.js';
import type { Facets } from './facets/facets.js';
import { findDac } from './find/find-dac.js';
import { DacProcess } from './isolation/dac-process.js';
import type { FacetShapes, Setup } from './isolation/protocol.js';
import { wholeStacks } from './paged-stacks.js';

const DEFAULT_TIMEOUT_MS = 30_000;

export interface DacOptions {
  /** The user's choice of DAC: the file or its folder. */
  readonly dacPath?: string;
  /** How long one facet method may take. */
  readonly timeoutMs?: number;
  readonly binaryDirectories: readonly string[];
  readonly symbolServer?: SymbolServers;
}

/** Opens the runtime's own DAC on the dump, in a child process. The dump must stay open until the engine is closed. */
export function openDacEngine(target: Target, options: DacOptions): DataAccess {
  const setup: Setup = {
    dacPath: findDac(target, options.dacPath),
    dump: plainDump(target),
    runtimeModule: target.runtimeModule,
    binaryDirectories: options.binaryDirectories,
    symbolServer: options.symbolServer,
  };
  const dac = new DacProcess(setup, options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  try {
    const shapes = dac.request({ kind: 'start' }) as FacetShapes;
    const facets = forwardedFacets(dac, shapes);
    return {
      engine: 'dac',
      capabilities: { listsInstantiations: false },
      ...facets,
      stacks: wholeStacks(facets.stacks),
      addedFields: NO_ADDED_FIELDS,
      close: () => dac.close(),
    };
  } catch (error) {
    dac.close();
    throw koffiFailure() ?? error;
  }
}

/** Without koffi the child dies before it can say why. */
function koffiFailure(): OpenError | undefined {
  try {
    createRequire(import.meta.url)('koffi');
    return undefined;
  } catch (error) {
    return new OpenError(
      `the dac engine needs the koffi package, which does not load: ${(error as Error).message.split('\n')[0]}\n` +
        'Install sos again with its optional dependencies.',
    );
  }
}

function forwardedFacets(dac: DacProcess, shapes: FacetShapes): Facets {
  const facets: Record<string, Record<string, unknown>> = {};
  for (const [facet, methods] of Object.entries(shapes)) {
    facets[facet] = {};
    for (const method of methods) {
      facets[facet][method] = (...inputs: unknown[]) => dac.request({ kind: 'call', facet, method, inputs });
    }
  }
  return facets as unknown as Facets;
}

function plainDump({ dump }: Target): Setup['dump'] {
  const { path, format, os, architecture, pointerSize, threads, modules, ranges, segmentCount, fileDescriptor } = dump;
  const { statedKind, processId, lostRanges, live } = dump;
  return {
    path,
    live,
    format,
    statedKind,
    os,
    architecture,
    pointerSize,
    processId,
    threads,
    modules,
    ranges,
    lostRanges,
    segmentCount,
    fileDescriptor,
  };
}
