import { ifReadable } from '../../common/errors.js';
import { firstStringArgument } from '../../images/metadata/custom-attribute.js';
import { makeToken, Table } from '../../images/metadata/tokens.js';
import type { DataAccess } from '../access/data-access.js';
import { imagesOf } from './module-images.js';
import type { Target } from './target.js';

export interface RuntimeVersion {
  /** `10.0.12` */
  readonly product: string;
  /** `10.0.1226.42308` */
  readonly file: string;
  readonly commit?: string;
}

/**
 * Reads the version from the core library's attributes, because a default heap dump lacks the runtime's own version
 * string.
 */
export function readRuntimeVersion(
  target: Target,
  access: Pick<DataAccess, 'modules' | 'types' | 'compiledProgram' | 'majorVersion'>,
): RuntimeVersion | undefined {
  if (access.compiledProgram) {
    const product = access.compiledProgram.runtimeVersion() ?? `${access.majorVersion}.0`;
    return { product, file: product };
  }
  return ifReadable(() => {
    const coreLibrary = access.modules.module(access.types.type(access.types.wellKnown().object)?.module ?? 0);
    const attributes =
      coreLibrary && imagesOf(target).metadata(coreLibrary)?.customAttributes(makeToken(Table.Assembly, 1));
    const argumentOf = (name: string): string | undefined => {
      const attribute = attributes?.find(({ typeName }) => typeName === `System.Reflection.${name}`);
      return attribute && firstStringArgument(attribute.value);
    };
    const file = argumentOf('AssemblyFileVersionAttribute');
    const [product, commit] = argumentOf('AssemblyInformationalVersionAttribute')?.split('+') ?? [];
    return file && product ? { product: product.replace(/-(servicing|rtm).*/, ''), file, commit } : undefined;
  });
}

/** Undefined where neither the engine, the core library nor the dump's list of modules tells. */
export function readMajorVersion(
  target: Target,
  access: Pick<DataAccess, 'majorVersion' | 'modules' | 'types'>,
): number | undefined {
  if (access.majorVersion !== undefined) return access.majorVersion;
  const version = readRuntimeVersion(target, access)?.product ?? target.runtimeModule.version;
  return version === undefined ? undefined : parseInt(version);
}
