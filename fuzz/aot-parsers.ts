// The readers of a Native AOT program's own tables and of its symbols, asked for much more than a command asks.
import { ifReadable } from '../src/common/errors.js';
import { DebugInfo } from '../src/dac/aot/symbols/debug-info.js';
import { Attribute } from '../src/images/dwarf/unit.js';
import type { ModuleFile } from '../src/images/locate/module-file.js';
import { makeToken, Table } from '../src/images/metadata/tokens.js';
import { Session } from '../src/session/session.js';

const TYPES_READ = 150;
const REPORTER = { warn() {}, partial() {}, isPartial: false, progress() {} };

export function readDwarf(file: ModuleFile): void {
  const debug = new DebugInfo(file, 0);
  ifReadable(debug.symbols);
  ifReadable(debug.staticPlaces);
  for (const code of ifReadable(() => debug.codeByDeclaration().values()) ?? []) ifReadable(() => debug.lineAt(code));
  const unit = debug.unit();
  for (const entry of debug.classes.values())
    ifReadable(() => unit.children(entry).map((it) => [debug.nameOf(it), unit.number(it, Attribute.type)]));
}

/** The program and its symbols lie beside the dump. */
export async function readAotProgram(path: string, binaries: string): Promise<void> {
  const session = await Session.open(path, { engine: 'auto', binaries: [binaries] }, REPORTER);
  try {
    const { access, images, types } = await session.openRuntime();
    for (const module of access.modules.list()) {
      const metadata = images.metadata(module);
      const count = ifReadable(() => metadata?.rowCount(Table.TypeDef)) ?? 0;
      // The last rows are those that only the symbols know.
      for (let row = count; row > 0; row -= Math.ceil(count / TYPES_READ)) {
        const token = makeToken(Table.TypeDef, row);
        const type = ifReadable(() => types.find(access.types.definedType(module.address, token)));
        ifReadable(() => [type?.name, type?.fields.map((field) => [field.declaredTypeName, field.type?.name])]);
        ifReadable(() => [metadata?.customAttributes(token), metadata?.fieldsOf(token)]);
        ifReadable(() =>
          metadata?.methodsOf(token).map((it) => access.code.methodName(access.code.methodOfToken(0, it))),
        );
      }
    }
  } finally {
    await session.close();
  }
}
