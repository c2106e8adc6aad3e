import { mapped } from '../../common/iterables.js';
import { notFound } from '../../common/reporter.js';
import { suggestion } from '../../common/suggest.js';
import { contextLabelOfType, customContextLabel } from '../../code/metadata/load-contexts.js';
import { isInitialized, type StaticMember, staticsOf } from '../../expressions/statics.js';
import {
  findTypes,
  type NamedType,
  namedTypeOf,
  reportUnreadModule,
  typeNamesLike,
} from '../../expressions/type-names.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { orUnavailable } from '../../heap/values/datum.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asText, required, tryHex } from '../framework/parameters.js';
import { type Hex, hexOrNull } from '../framework/result.js';
import { heading } from '../framework/text.js';
import { contextSuffix } from '../shared/load-context.js';
import { chosenThread } from './current-scope.js';
import { nodeRows, nodeText } from './value-text.js';
import { LIMITS, type ValueNode, ValueTree } from './value-tree.js';

const NOTES = { static: '', threadStatic: ' (thread static)', constant: ' (constant)' };

interface TypeStatics {
  readonly type: string;
  readonly assembly: string;
  /** Outside the default load context. */
  readonly context?: string;
  /** Null if the type is not loaded. */
  readonly methodTable: Hex | null;
  /** Null if the dump does not tell. */
  readonly isInitialized: boolean | null;
  readonly fields: Iterable<ValueNode & Pick<StaticMember, 'storage'>>;
}

export default defineCommandWith('fields', {
  summary: "List a type's static fields and constants, and say whether the class is initialized",
  details: [
    'Thread statics are those of the current thread. A generic type is listed once for each instantiation.',
    'For example: statics Shop.Program',
  ],
  needs: 'runtime',
  parameters: {
    ...LIMITS,
    type: required(asText, 'A name, with or without its namespace and module! or module@context!, or a method table'),
  },

  run(input, { clr, session }): { types: TypeStatics[] } {
    const thread = chosenThread(session, clr);
    const tree = new ValueTree(clr, input);
    const types = typesMeant(clr, input.type).map((type) => ({
      type: type.name,
      assembly: clr.images.assemblyName(type.module),
      context: type.loaded ? contextLabelOfType(clr, type.loaded) : customContextLabel(clr, type.module),
      methodTable: hexOrNull(type.loaded?.methodTable),
      isInitialized: isInitialized(clr, type) ?? null,
      fields: mapped(staticsOf(clr, type), ({ name, storage, read, typeName }) => {
        const datum = orUnavailable(clr, () => read(thread));
        const node = tree.node(name, datum, input.depth ?? 0);
        // An enum's own member would only repeat its name.
        const display = datum.kind === 'enum' && datum.typeName === type.name ? String(datum.value) : node.display;
        return { storage, ...node, display, type: node.type ?? typeName() };
      }),
    }));
    return { types };
  },

  *text({ types }) {
    for (const [index, { type, assembly, context, methodTable, isInitialized, fields }] of types.entries()) {
      if (index > 0) yield '';
      yield heading(`${type} (${assembly})${contextSuffix(context)}`);
      if (isInitialized === null) yield 'The dump does not tell whether the class is initialized.';
      else if (!methodTable) yield 'The class is not initialized: the runtime has not loaded it.';
      else if (!isInitialized) yield 'The class is not initialized: its static constructor has not run to its end.';
      let isEmpty = true;
      for (const field of fields) {
        isEmpty = false;
        yield* nodeText(field, '  ', field.name + NOTES[field.storage]);
      }
      if (isEmpty) yield 'It has no static fields.';
    }
  },

  *rows({ types }) {
    for (const { type: declaringType, context, isInitialized, fields } of types) {
      for (const field of fields)
        yield* mapped(nodeRows([field]), (row) => ({
          declaringType,
          isInitialized,
          storage: field.storage,
          ...row,
          context,
        }));
    }
  },
});

function typesMeant(clr: ManagedProcess, word: string): readonly NamedType[] {
  const loaded = clr.types.find(tryHex(word) ?? 0);
  const byTable = loaded && namedTypeOf(loaded);
  const types = byTable ? [byTable] : findTypes(clr, word);
  if (types.length > 0) return types;
  reportUnreadModule(clr);
  throw notFound(clr.reporter, `no type is named ${word}.${suggestion(word, typeNamesLike(clr, word))}`);
}
