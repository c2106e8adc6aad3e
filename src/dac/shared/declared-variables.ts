import { ifReadable } from '../../common/errors.js';
import { readMethodBody } from '../../images/il/method-body.js';
import { parseLocalsSignature, parseMethodSignature, type TypeSignature } from '../../images/metadata/signature.js';
import { rowOf, type Token } from '../../images/metadata/tokens.js';
import { type IlVersion, ORIGINAL_IL } from '../access/code.js';
import type { ModuleRecord } from '../access/modules.js';
import { bodyAddress } from './method-bodies.js';
import type { ModuleImages } from '../target/module-images.js';

export type DeclaredVariable =
  | { readonly role: 'this' }
  /** `index` counts the parameters without `this`, or the locals. */
  | { readonly role: 'parameter' | 'local'; readonly index: number; readonly signature: TypeSignature };

export interface DeclaredVariables {
  /** `this`, the parameters and then the locals, as the compiler numbers them. */
  readonly variables: readonly DeclaredVariable[];
  /** False where the dump lacks the method's metadata, or its IL, which leads to the locals. */
  readonly isComplete: boolean;
}

/** A dynamic method declares none: the runtime keeps no places for them. */
export function declaredVariables(
  images: ModuleImages,
  module: ModuleRecord | undefined,
  token: Token,
  version: IlVersion = ORIGINAL_IL,
): DeclaredVariables {
  if (rowOf(token) === 0) return { variables: [], isComplete: true };
  const metadata = module && images.metadata(module);
  const method = metadata && ifReadable(() => metadata.method(token));
  const signature = method && ifReadable(() => parseMethodSignature(method.signature));
  if (!module || !metadata || !method || !signature) return { variables: [], isComplete: false };

  const locals = ifReadable(() => {
    const body = bodyAddress(images, module, token, version);
    const localsToken = body && readMethodBody(images.memory, body).localsToken;
    return rowOf(localsToken) === 0 ? [] : parseLocalsSignature(metadata.standAloneSignature(localsToken));
  });
  const listed = (role: 'parameter' | 'local', types: readonly TypeSignature[]): DeclaredVariable[] =>
    types.map((type, index) => ({ role, index, signature: type.kind === 'pinned' ? type.element : type }));
  return {
    variables: [
      ...(signature.hasThis && !signature.explicitThis ? [{ role: 'this' } as const] : []),
      ...listed('parameter', signature.parameters),
      ...listed('local', locals ?? []),
    ],
    isComplete: locals !== undefined,
  };
}
