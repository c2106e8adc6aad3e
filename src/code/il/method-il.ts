import { CommandError, DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { IlVersion, MethodRecord } from '../../dac/access/code.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { bodyAddress } from '../../dac/shared/method-bodies.js';
import { referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { DynamicResolver } from '../../heap/shapes/dynamic-method.js';
import { IldasmFormatter } from '../../images/il/ildasm-formatter.js';
import { readMethodBody } from '../../images/il/method-body.js';
import { makeToken, rowOf, Table, type Token } from '../../images/metadata/tokens.js';
import { reportUnverifiedIl } from '../methods.js';
import { dynamicIl } from './dynamic-il.js';
import { type MethodIl, nameSources } from './il.js';

const MethodFlags = { abstract: 0x400, pinvoke: 0x2000 };

export function ilOfMethod(clr: ManagedProcess, method: MethodRecord): MethodIl {
  const name = clr.access.code.methodName(method.methodDesc) ?? 'this method';
  if (rowOf(method.token) !== 0) return ilOfDefinition(clr, clr.types.module(method.module), method.token, name);
  const resolver = method.isDynamic && referencedObject(clr, clr.access.stubs.dynamicResolver(method.methodDesc));
  const dynamicMethod = resolver && DynamicResolver.view(resolver).method;
  if (!dynamicMethod) throw new CommandError(`${name} has no IL: the runtime generated it, and keeps only its code.`);
  return dynamicIl(dynamicMethod);
}

/** The IL of the version that a call would now run. The runtime need not have loaded the method. */
export function ilOfDefinition(
  clr: ManagedProcess,
  module: ModuleRecord | undefined,
  token: Token,
  name: string,
): MethodIl {
  const metadata = module && clr.images.metadata(module);
  const version = module && clr.access.code.ilVersion(module.address, token);
  if (module?.isDynamic && (!metadata || version?.kind === 'unverified')) {
    throw new DataError(`the dump lacks the IL of ${name}, which was emitted at run time.`);
  }
  if (!metadata || !version || (!module.isDynamic && !clr.images.image(module))) {
    throw new DataError(`the dump lacks the assembly of ${name}. Name the folder that holds it with --binaries.`);
  }
  if (version.kind === 'unverified') reportUnverifiedIl(clr, module.address);
  const address = bodyAddress(clr.images, module, token, version);
  if (address === 0) throw new CommandError(`${name} has no IL: ${whyNoBody(module, metadata.method(token).flags)}.`);
  if (!clr.memory.has(address)) {
    if (version.kind === 'replaced')
      throw new DataError(`the dump lacks the IL of ${name}, which was written at run time.`);
    throw new DataError(
      `the dump lacks the IL of ${name}. Name the folder that holds ${clr.images.wantedFile(module)} with --binaries.`,
    );
  }
  return ilAt(clr, address, module);
}

/** The body whose header lies at the address. Its tokens get names if it belongs to a module. */
export function ilAt(clr: ManagedProcess, address: Address, owner?: ModuleRecord): MethodIl {
  const { localsToken, ...body } = readMethodBody(clr.memory, address);
  const sources = nameSources(clr, owner ?? moduleHolding(clr, address) ?? moduleRunning(clr, address));
  const formatter = new IldasmFormatter(sources);
  const signature =
    localsToken === 0 ? undefined : ifReadable(() => sources.metadata?.standAloneSignature(localsToken));
  const locals = signature ? formatter.locals(signature) : [];
  return { ...body, address, locals, nameToken: (token) => formatter.token(token) };
}

export function moduleHolding(clr: ManagedProcess, address: Address): ModuleRecord | undefined {
  const holds = (start: Address, size: number): boolean => address >= start && address < start + size;
  return clr.access.modules
    .list()
    .find((module) => holds(module.imageBase, module.imageSize) || holds(module.metadataAddress, module.metadataSize));
}

/** The module for which hot reload, a profiler or Reflection.Emit wrote the body at this address. */
function moduleRunning(clr: ManagedProcess, body: Address): ModuleRecord | undefined {
  const { code, modules } = clr.access;
  const isBody = (version: IlVersion): boolean => version.kind === 'replaced' && version.address === body;
  const runs = (module: Address, token: Token): boolean => {
    const latest = code.ilVersion(module, token);
    if (latest.kind !== 'replaced') return false;
    const versions = ifReadable(() => code.versions(code.methodOfToken(module, token))) ?? [];
    return isBody(latest) || versions.some((version) => isBody(code.ilVersionAt(version.code)));
  };
  return modules.list().find((module) => {
    if (!module.isDynamic && !module.editedMetadata) return false;
    const count = ifReadable(() => clr.images.metadata(module)?.rowCount(Table.MethodDef)) ?? 0;
    for (let row = 1; row <= count; row++) if (runs(module.address, makeToken(Table.MethodDef, row))) return true;
    return false;
  });
}

function whyNoBody({ isDynamic }: ModuleRecord, flags: number): string {
  if (flags & MethodFlags.abstract) return 'it is abstract';
  if (flags & MethodFlags.pinvoke) return 'it is a P/Invoke';
  return isDynamic ? 'none of what the AssemblyBuilder emitted for it can be found' : 'the runtime implements it';
}
