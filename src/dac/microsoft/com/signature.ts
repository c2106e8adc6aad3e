import type { Layout } from './layout.js';

/** An argument that the caller gives. `accepts` exists only for its type. */
export interface Input<T> {
  readonly kind: 'integer' | 'pointer';
  readonly accepts?: T;
}

export interface Constant {
  readonly kind: 'constant';
  readonly value: number;
}

export interface Output<T> {
  readonly kind: 'out';
  readonly layout: Layout<T>;
}

/** Three C arguments: capacity, buffer, and the count needed. The method is called twice, first for the count. */
export interface SizedOutput<T> {
  readonly kind: 'sized';
  readonly elementSize: number;
  decode(bytes: Buffer, count: number): T;
}

export interface ObjectOutput<M extends Methods> {
  readonly kind: 'object';
  readonly type: ComInterface<M>;
}

export type Parameter = Input<unknown> | Constant | Output<unknown> | SizedOutput<unknown> | ObjectOutput<Methods>;

/** Each method by name, with its vtable slot (counting IUnknown's three) and then its parameters in C order. */
export type Methods = Readonly<Record<string, readonly [slot: number, ...parameters: Parameter[]]>>;

export interface ComInterface<M extends Methods> {
  readonly iid: string;
  readonly methods: M;
  /** Stands for each of its methods in the call log, where they are called so often that logging each would be slow. */
  readonly logName?: string;
}

export function comInterface<const M extends Methods>(iid: string, methods: M, logName?: string): ComInterface<M> {
  return { iid, methods, logName };
}

/** An address, token, index or count, of any width. */
export const integer: Input<number | bigint> = { kind: 'integer' };

/** Bytes that the method reads or fills in place, or the address of a native object or callback. */
export const pointer: Input<Buffer | bigint | null> = { kind: 'pointer' };

export function constant(value: number): Constant {
  return { kind: 'constant', value };
}

export function out<T>(layout: Layout<T>): Output<T> {
  return { kind: 'out', layout };
}

export function outList<T>(element: Layout<T>): SizedOutput<T[]> {
  return {
    kind: 'sized',
    elementSize: element.size,
    decode: (bytes, count) => Array.from({ length: count }, (_, index) => element.read(bytes, index * element.size)),
  };
}

export const outText: SizedOutput<string> = {
  kind: 'sized',
  elementSize: 2,
  decode: (bytes, count) => bytes.toString('utf16le', 0, count * 2).split('\0', 1)[0],
};

/** Another COM object, which the caller must release. */
export function outObject<M extends Methods>(type: ComInterface<M>): ObjectOutput<M> {
  return { kind: 'object', type };
}

type Inputs<P> = P extends readonly [infer First, ...infer Rest]
  ? First extends Input<infer T>
    ? [T, ...Inputs<Rest>]
    : Inputs<Rest>
  : [];

type Outputs<P> = P extends readonly [infer First, ...infer Rest]
  ? First extends Output<infer T> | SizedOutput<infer T>
    ? [T, ...Outputs<Rest>]
    : First extends ObjectOutput<infer M>
      ? [ComObject<M>, ...Outputs<Rest>]
      : Outputs<Rest>
  : [];

type Result<O> = O extends [] ? number : O extends [infer Only] ? Only : O;

/**
 * Each method takes its inputs and returns its output: a tuple of several, or the HRESULT (S_OK or S_FALSE) if it has
 * none. A failing HRESULT is thrown as an HResultError.
 */
export type ComObject<M extends Methods> = {
  readonly [Name in keyof M]: (...inputs: Inputs<M[Name]>) => Result<Outputs<M[Name]>>;
} & {
  readonly pointer: bigint;
  /** Undefined if the object does not have the interface. */
  query<Other extends Methods>(type: ComInterface<Other>): ComObject<Other> | undefined;
  release(): void;
};

export type Instance<I> = I extends ComInterface<infer M> ? ComObject<M> : never;
