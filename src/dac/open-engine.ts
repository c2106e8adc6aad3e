import { OpenError } from '../common/errors.js';
import type { SymbolServers } from '../images/locate/server/sources.js';
import type { DataAccess, EngineName } from './access/data-access.js';
import { openBuiltinEngine } from './builtin/builtin-engine.js';
import { withBuiltinSupplements } from './supplements/supplements.js';
import { isAotProgram } from './target/runtime-module.js';
import type { Target } from './target/target.js';

export interface EngineOptions {
  readonly engine: EngineName | 'auto';
  readonly dacPath?: string;
  readonly dacTimeoutMs?: number;
  readonly binaries: readonly string[];
  readonly symbolServer?: SymbolServers;
}

/** `auto` takes the builtin engine where it knows the runtime, else the DAC, and then tells `onFallback` why. */
export async function openEngine(
  target: Target,
  options: EngineOptions,
  onFallback?: (reason: string) => void,
): Promise<DataAccess> {
  try {
    return await openChosen(target, options, onFallback);
  } catch (error) {
    const { path, truncation } = target.dump;
    if (!(error instanceof OpenError && truncation)) throw error;
    if (!isRuntimeCut(target))
      throw new OpenError(`${path} is truncated, which may be why its runtime cannot be read:\n${error.message}`);
    throw new OpenError(
      `${path} is truncated before the runtime's own data, without which no .NET command can work.\n` +
        'The commands modules, threads and sosstatus still work.',
    );
  }
}

function isRuntimeCut({ dump: { ranges, lostRanges = [] }, runtimeModule: { base, size } }: Target): boolean {
  return ranges.length === 0 || lostRanges.some(({ start, end }) => start < base + size && end > base);
}

async function openChosen(
  target: Target,
  options: EngineOptions,
  onFallback?: (reason: string) => void,
): Promise<DataAccess> {
  if (isAotProgram(target)) {
    onFallback?.('it is the only one that reads Native AOT.');
    return openAot(target, options);
  }
  if (options.engine === 'builtin') return openBuiltinEngine(target);
  if (options.engine === 'dac') {
    return openDac(target, options).catch((error: unknown) => {
      const canAdvise = error instanceof OpenError && opensOnBuiltin(target);
      throw canAdvise ? new OpenError(`${error.message}\nUse --engine builtin, which reads this dump.`) : error;
    });
  }
  try {
    return openBuiltinEngine(target);
  } catch (builtinError) {
    if (!(builtinError instanceof OpenError)) throw builtinError;
    onFallback?.(builtinError.message);
    return openDac(target, options).catch((dacError: unknown) => {
      throw dacError instanceof OpenError ? new OpenError(`${builtinError.message}\n${dacError.message}`) : dacError;
    });
  }
}

async function openAot(target: Target, { engine }: EngineOptions): Promise<DataAccess> {
  if (engine === 'dac') throw new OpenError('a Native AOT program has no DAC. Leave out --engine dac.');
  return (await import('./aot/aot-engine.js')).openAotEngine(target);
}

function opensOnBuiltin(target: Target): boolean {
  try {
    openBuiltinEngine(target).close();
    return true;
  } catch (error) {
    if (error instanceof OpenError) return false;
    throw error;
  }
}

async function openDac(target: Target, options: EngineOptions): Promise<DataAccess> {
  const { openDacEngine } = await import('./microsoft/dac-engine.js');
  const access = openDacEngine(target, {
    dacPath: options.dacPath,
    timeoutMs: options.dacTimeoutMs,
    binaryDirectories: options.binaries,
    symbolServer: options.symbolServer,
  });
  return withBuiltinSupplements(access, target);
}
