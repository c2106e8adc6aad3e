import type { ModuleRecord } from '../../dac/access/modules.js';
import { customContextLabel } from '../../code/metadata/load-contexts.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { contextSuffix } from '../shared/load-context.js';

export const DOMAIN_LABEL_WIDTH = 20;

export interface AssemblyRow {
  readonly address: Hex;
  readonly name: string;
  /** Empty for an assembly that was emitted, or loaded from bytes. */
  readonly path: string;
  readonly isDynamic: boolean;
  /** An assembly has exactly one. */
  readonly module: Hex;
  /** Outside the default load context. */
  readonly context: string | undefined;
}

export function assemblyRow(clr: ManagedProcess, module: ModuleRecord): AssemblyRow {
  const { assembly, path, isDynamic, address } = module;
  return {
    address: asHex(assembly),
    name: clr.images.assemblyName(module),
    path,
    isDynamic,
    module: asHex(address),
    context: customContextLabel(clr, module),
  };
}

export function assemblyModuleText({ module, path, isDynamic, context }: AssemblyRow): string[] {
  const name = path || (isDynamic ? 'Dynamic Module' : 'Unknown Module');
  return ['  Module', `  ${fullAddress(module)}    ${name}${contextSuffix(context)}`];
}
