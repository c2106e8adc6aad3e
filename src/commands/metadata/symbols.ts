import { ifReadable } from '../../common/errors.js';
import { notFound } from '../../common/reporter.js';
import { endMatcher } from '../../common/wildcards.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { type Definition, reportUnsearched, typesOf } from '../../code/metadata/definitions.js';
import { findModules, splitQualifiedName } from '../../code/metadata/modules-by-name.js';
import { methodOfToken } from '../../code/methods-by-name.js';
import { shownToken } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, row } from '../framework/text.js';

const WIDTHS = [-16, -16];

interface MethodRow {
  readonly module: string;
  readonly token: Hex;
  /** Null until its type is loaded. */
  readonly methodDesc: Hex | null;
  readonly code: Hex | null;
  readonly method: string;
}

export interface Symbols {
  readonly methods: Iterable<MethodRow>;
}

/** The methods that `module!pattern` matches, loaded or not. */
export function symbols(clr: ManagedProcess, qualifiedPattern: string): Symbols {
  const [modules, pattern] = splitQualifiedName(qualifiedPattern);
  const found = findModules(clr, modules).map((module) => ({
    module,
    tokens: methodsMatching(clr, module, typesOf(clr, module), pattern),
  }));
  if (found.every(({ tokens }) => tokens.length === 0)) {
    throw notFound(clr.reporter, `no method matches "${qualifiedPattern}". In a pattern, * is any text.`);
  }
  return {
    methods: (function* () {
      for (const { module, tokens } of found) for (const token of tokens) yield methodRow(clr, module, token);
    })(),
  };
}

/** A generic type matches with and without its arity. */
export function typeSpellings(name: string): string[] {
  return name.includes('`') ? [name, name.replace(/`\d+/g, '')] : [name];
}

export function methodsMatching(
  clr: ManagedProcess,
  module: ModuleRecord,
  types: readonly Definition[],
  pattern: string,
): number[] {
  const metadata = clr.images.metadata(module);
  const matches = endMatcher(pattern);
  return types.flatMap(({ token, name }) => {
    const spellings = typeSpellings(name);
    const methods = ifReadable(() =>
      metadata?.methodsOf(token).filter((method) => {
        const member = metadata.method(method).name;
        return spellings.some((type) => matches(`${type}.${member}`));
      }),
    );
    if (!methods) reportUnsearched(clr, module);
    return methods ?? [];
  });
}

export function methodRow(clr: ManagedProcess, module: ModuleRecord, token: number): MethodRow {
  const found = ifReadable(() => methodOfToken(clr, module, token));
  if (!found) clr.types.reportMissingName(module.address);
  const code = found?.methodDesc && ifReadable(() => clr.access.code.method(found.methodDesc)?.nativeCode);
  return {
    module: clr.images.assemblyName(module),
    token: asHex(shownToken(clr, token)),
    methodDesc: hexOrNull(found?.methodDesc),
    code: hexOrNull(code),
    method: found?.name ?? '<unknown>',
  };
}

export function* symbolsText({ methods }: Symbols): Generator<string> {
  const cell = (address: Hex | null): string => (address ? fullAddress(address) : '-');
  yield row(WIDTHS, 'Code', 'MethodDesc', 'Method');
  for (const { code, methodDesc, module, method } of methods) {
    yield row(WIDTHS, cell(code), cell(methodDesc), `${module}!${method}`);
  }
}
