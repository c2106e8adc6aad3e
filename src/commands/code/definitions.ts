// What name2ee and token2ee find in a module.
import { type Address, hex } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { customContextLabel } from '../../code/metadata/load-contexts.js';
import { methodOfToken } from '../../code/methods-by-name.js';
import { shownToken } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Token } from '../../images/metadata/tokens.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled, type Text } from '../framework/text.js';
import { contextLines } from '../shared/load-context.js';

/** An address is null for what is not loaded, or not compiled. */
export type Match = {
  readonly module: Hex;
  readonly assembly: string;
  readonly context?: string;
  readonly token: Hex;
  readonly name: string;
} & (
  | { readonly kind: 'type'; readonly methodTable: Hex | null }
  | { readonly kind: 'method'; readonly methodDesc: Hex | null; readonly code: Hex | null }
  | { readonly kind: 'field'; readonly type: string }
);

export interface Matches {
  readonly matches: readonly Match[];
  readonly modulesWithoutMatch: number;
}

export function searchModules(
  clr: ManagedProcess,
  modules: readonly ModuleRecord[],
  search: (module: ModuleRecord) => Match[],
): Matches {
  const found = modules.map((module) =>
    search(module).map((match) => ({ ...match, context: customContextLabel(clr, module) })),
  );
  return { matches: found.flat(), modulesWithoutMatch: found.filter(({ length }) => length === 0).length };
}

function placeOf(
  clr: ManagedProcess,
  module: ModuleRecord,
  token: Token,
): Pick<Match, 'module' | 'assembly' | 'token'> {
  const assembly = fileName(module.path) || clr.images.assemblyName(module);
  return { module: asHex(module.address), assembly, token: asHex(shownToken(clr, token)) };
}

export function typeMatch(
  clr: ManagedProcess,
  module: ModuleRecord,
  token: Token,
  name: string,
  methodTable?: Address,
): Match {
  return { kind: 'type', ...placeOf(clr, module, token), name, methodTable: hexOrNull(methodTable) };
}

export function methodMatch(clr: ManagedProcess, module: ModuleRecord, token: Token): Match {
  const { name, methodDesc } = methodOfToken(clr, module, token);
  const code = hexOrNull(methodDesc && clr.access.code.method(methodDesc)?.nativeCode);
  return { kind: 'method', ...placeOf(clr, module, token), name, methodDesc: hexOrNull(methodDesc), code };
}

export function fieldMatch(clr: ManagedProcess, module: ModuleRecord, token: Token): Match {
  const metadata = clr.images.metadata(module);
  const name = metadata?.field(token).name ?? '<unknown>';
  const type = metadata?.typeDefName(metadata.declaringType(token)) ?? '<unknown>';
  return { kind: 'field', ...placeOf(clr, module, token), name, type };
}

export function* matchesText({ matches, modulesWithoutMatch }: Matches, tokenDigits: number): Text {
  const moduleRule = '-'.repeat(38);
  for (const [index, match] of matches.entries()) {
    const isNewModule = index === 0 || matches[index - 1].module.value !== match.module.value;
    if (index > 0) yield isNewModule ? moduleRule : '-'.repeat(23);
    if (isNewModule)
      yield* [
        labelled('Module', fullAddress(match.module)),
        labelled('Assembly', match.assembly),
        ...contextLines(match.context),
      ];
    yield labelled('Token', hex(match.token.value, tokenDigits));
    yield* matchText(match);
  }
  if (modulesWithoutMatch === 0) return;
  yield* [
    moduleRule,
    '',
    `Scanned ${modulesWithoutMatch} module${modulesWithoutMatch === 1 ? '' : 's'} which had no matches.`,
  ];
}

function matchText(match: Match): string[] {
  const loaded = (address: Hex | null): string => (address ? fullAddress(address) : '<not loaded yet>');
  switch (match.kind) {
    case 'type':
      return [labelled('MethodTable', loaded(match.methodTable)), labelled('Name', match.name)];
    case 'field':
      return [labelled('Field name', match.name), labelled('Field of', match.type)];
    case 'method':
      return [
        labelled('MethodDesc', loaded(match.methodDesc)),
        labelled('Name', match.name),
        match.code ? `JITTED Code Address: ${fullAddress(match.code)}` : 'Not JITTED yet.',
      ];
  }
}
