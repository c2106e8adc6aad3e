import { hex } from '../../common/hex.js';
import type { LoadedType } from '../../dac/access/modules.js';
import { customContextLabel } from '../../code/metadata/load-contexts.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, heading, labelled, row, type Text } from '../framework/text.js';
import { contextLines } from '../shared/load-context.js';
import { wrongAddress } from '../../session/locate.js';

const LABEL_WIDTH = 25;

interface TypeRow {
  readonly methodTable: Hex;
  readonly token: Hex;
  readonly type: string;
}

export default defineCommandWith('loader', {
  summary: 'Show a managed module',
  needs: 'runtime',
  parameters: {
    mt: flag('Also list the loaded types that it defines and refers to'),
    module: required(asAddress, 'Its address'),
  },

  run({ module: address, mt }, { clr }) {
    const { modules } = clr.access;
    const module = clr.types.module(address);
    if (!module) throw wrongAddress(clr, address, 'a module');
    const tables = modules.loaderTables(address);
    const typeRow = ({ methodTable, token }: LoadedType): TypeRow => ({
      methodTable: asHex(methodTable),
      token: asHex(token),
      type: clr.types.find(methodTable)?.runtimeName ?? '<still loading>',
    });
    return {
      address: asHex(address),
      name: clr.images.assemblyName(module),
      path: module.path,
      isDynamic: module.isDynamic,
      layout: module.isDynamic ? null : module.layout,
      assembly: asHex(module.assembly),
      imageBase: hexOrNull(module.imageBase),
      loaderAllocator: hexOrNull(tables.loaderAllocator),
      typeDefMap: hexOrNull(tables.typeDefMap),
      typeRefMap: hexOrNull(tables.typeRefMap),
      methodDefMap: hexOrNull(tables.methodDefMap),
      fieldDefMap: hexOrNull(tables.fieldDefMap),
      memberRefMap: hexOrNull(tables.memberRefMap),
      assemblyRefMap: hexOrNull(tables.assemblyRefMap),
      metadata: hexOrNull(module.metadataAddress),
      metadataSize: module.metadataSize,
      context: customContextLabel(clr, module),
      definedTypes: mt ? modules.loadedTypes(address).map(typeRow) : undefined,
      referencedTypes: mt ? modules.referencedTypes(address).map(typeRow) : undefined,
    };
  },

  *text(result) {
    const line = (label: string, value: Hex | null): string => labelled(label, fullAddress(value), LABEL_WIDTH);
    const attributes = [
      result.isDynamic ? 'Reflection IsDynamic' : 'PEFile',
      ...(result.path ? [] : ['IsInMemory']),
      ...(result.layout === 'flat' ? ['IsFileLayout'] : []),
    ];
    yield `Name: ${result.path || result.name}`;
    yield labelled('Attributes', attributes.join(' '), LABEL_WIDTH);
    yield line('Assembly', result.assembly);
    yield line('BaseAddress', result.imageBase);
    yield line('LoaderHeap', result.loaderAllocator);
    yield line('TypeDefToMethodTableMap', result.typeDefMap);
    yield line('TypeRefToMethodTableMap', result.typeRefMap);
    yield line('MethodDefToDescMap', result.methodDefMap);
    yield line('FieldDefToDescMap', result.fieldDefMap);
    yield line('MemberRefToDescMap', result.memberRefMap);
    // .NET Core has no assemblies of several files.
    yield line('FileReferencesMap', null);
    yield line('AssemblyReferencesMap', result.assemblyRefMap);
    if (result.metadata) yield `${line('MetaData start address', result.metadata)} (${result.metadataSize} bytes)`;
    yield* contextLines(result.context, LABEL_WIDTH);
    if (result.definedTypes) yield* typesText('defined', row([16, 16], 'MT', 'TypeDef', 'Name'), result.definedTypes);
    if (result.referencedTypes)
      yield* typesText('referenced', row([16, 18], 'MT', 'TypeRef', 'Name'), result.referencedTypes);
  },
});

function* typesText(relation: string, head: string, types: readonly TypeRow[]): Text {
  yield* ['', heading(`Types ${relation} in this module`), '', head, '-'.repeat(78)];
  for (const { methodTable, token, type } of types)
    yield `${fullAddress(methodTable)} 0x${hex(token.value, 8)} ${type}`;
}
