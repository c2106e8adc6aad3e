import { grouped } from '../../../common/counts.js';
import { groupBy } from '../../../common/group-by.js';
import type { ModuleRecord } from '../../../dac/access/modules.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { codeFact, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';

const FEWEST_ASSEMBLIES = 500;
const EMITTED = 'System.Reflection.Emit.AssemblyBuilder';
export const FROM_BYTES = 'Assembly.Load or LoadFromStream';
/** The counter, hash or GUID that tells one generated name from the next. */
const SERIAL = /(?<![a-z])[0-9a-f-]{8,}(?![a-z])|\d+/gi;

/** The generators that can be told by the names that they give. */
const MAKERS: readonly { readonly name: RegExp; readonly maker: string; readonly advice: string }[] = [
  {
    name: /^Microsoft\.GeneratedCode$/,
    maker: 'System.Xml.Serialization.XmlSerializer',
    advice: 'Only XmlSerializer(Type) and XmlSerializer(Type, String) reuse their assembly. Keep any other serializer.',
  },
  {
    name: /^System\.Xml\.Xsl\.CompiledQuery/,
    maker: 'System.Xml.Xsl.XslCompiledTransform',
    advice: 'Load each style sheet once.',
  },
  { name: /^DynamicProxyGenAssembly/, maker: 'Castle.DynamicProxy.ProxyGenerator', advice: 'Keep one generator.' },
  { name: /^ℛ\*/, maker: 'Microsoft.CodeAnalysis.Scripting.Script', advice: 'Compile each script once.' },
];

/** An interactive session compiles an assembly for each input, and needs them all. */
const INTERACTIVE = /^FSI-ASSEMBLY/;

export interface ManyAssembliesFinding extends FindingOf<'many-assemblies'> {
  readonly count: number;
  /** The class that generates them if their name tells, and else the way in which they were loaded. */
  readonly maker: string;
  /** The name that most of them have, with `*` for numbers. Null if their names have nothing in common. */
  readonly name: string | null;
}

export default defineFinding<ManyAssembliesFinding>({
  kind: 'many-assemblies',
  severity: 'warning',
  subject: 'leaked assemblies',
  needs: 'runtime',
  requires: 'loader',
  find: findGeneratedAssemblies,
  signature: ({ maker, name }) => [`by ${maker}`, name !== null && !adviceOn(maker) ? `named ${name}` : ''],
  describe: ({ count, maker, name }) => ({
    meaning: `An assembly takes native memory, and stays loaded unless it is collectible. ${adviceOn(maker) ?? 'Generate each one once.'}`,
    facts: [...fact('Assemblies', grouped(count)), ...codeFact('Made by', maker), ...codeFact('Named', name)],
    sections: [],
  }),
});

const adviceOn = (maker: string): string | undefined => MAKERS.find((known) => known.maker === maker)?.advice;

function findGeneratedAssemblies(clr: ManagedProcess): Found<ManyAssembliesFinding>[] {
  const { images } = clr;
  // The assemblies of a single-file app have no path either, but lie in its executable.
  const generated = clr.access.modules
    .list()
    .filter((module) => module.isDynamic || (module.path === '' && !/[\\/]/.test(images.wantedFile(module))));
  if (generated.length < FEWEST_ASSEMBLIES) return [];
  const makerOf = (module: ModuleRecord): string =>
    MAKERS.find(({ name }) => name.test(images.assemblyName(module)))?.maker ??
    (module.isDynamic ? EMITTED : FROM_BYTES);
  const leaked = generated.filter((module) => !INTERACTIVE.test(images.assemblyName(module)));
  return [...groupBy(leaked, makerOf)]
    .filter(([, modules]) => modules.length >= FEWEST_ASSEMBLIES)
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([maker, modules]) => {
      const byName = groupBy(modules, (module) => images.assemblyName(module).replace(SERIAL, '*'));
      const [name] = [...byName].find(([, { length }]) => length > modules.length / 2) ?? [];
      return {
        title: `${grouped(modules.length)} generated assemblies are loaded, made by ${maker}`,
        threads: [],
        location: null,
        next: ['eeheap -loader', 'dumpdomain'],
        count: modules.length,
        maker,
        name: name || null,
      };
    });
}
