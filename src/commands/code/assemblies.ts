import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';

export const DOMAIN_LABEL_WIDTH = 20;

export interface AssemblyRow {
  readonly address: Hex;
  readonly name: string;
  /** Empty for an assembly that was emitted, or loaded from bytes. */
  readonly path: string;
  readonly isDynamic: boolean;
  /** An assembly has exactly one. */
  readonly module: Hex;
}

export function assemblyRow(clr: ManagedProcess, module: ModuleRecord): AssemblyRow {
  const { assembly, path, isDynamic, address } = module;
  return { address: asHex(assembly), name: clr.images.assemblyName(module), path, isDynamic, module: asHex(address) };
}

export function assemblyModuleText({ module, path, isDynamic }: AssemblyRow): string[] {
  return ['  Module', `  ${fullAddress(module)}    ${path || (isDynamic ? 'Dynamic Module' : 'Unknown Module')}`];
}
