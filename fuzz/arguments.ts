// Makes a command line from a command's declaration, with values that other commands find in the same dump.
import { devNull } from 'node:os';
import type { Parameter, Parameters } from '../src/commands/framework/parameters.js';
import { asAddress, asAddressOrName } from '../src/commands/framework/parameters.js';
import { MEMORY_KINDS } from '../src/native-memory/map/ranges.js';
import type { Random } from './random.js';
import { runChecked } from './sos.js';
import type { Sample } from './target.js';

type Kind = keyof Values;
export type Values = Awaited<ReturnType<typeof valuesIn>>;

/** What a parameter takes, by `command.parameter`, by its name, or by its placeholder. Others try every kind. */
const KINDS: Readonly<Record<string, Kind>> = {
  object: 'objects',
  source: 'hubs',
  target: 'objects',
  this: 'objects',
  array: 'arrays',
  delegate: 'delegates',
  task: 'tasks',
  mt: 'methodTables',
  methodTable: 'methodTables',
  method: 'methods',
  methodDesc: 'methods',
  module: 'modules',
  assembly: 'assemblies',
  type: 'typeNames',
  name: 'typeNames',
  token: 'tokens',
  expression: 'expressions',
  where: 'conditions',
  select: 'fields',
  'printexception.address': 'exceptions',
  'taskstate.address': 'tasks',
  'ip2md.address': 'code',
  'ehinfo.address': 'code',
  'gcinfo.address': 'code',
  'dumpgen.generation': 'generations',
  'traverseheap.filename': 'discardedFiles',
  'runtimes.id': 'counts',
  'followstub.address': 'code',
  'clru.code': 'code',
  'methods.type': 'methodTables',
  'dumpconcurrentdictionary.object': 'dictionaries',
  'dumpconcurrentqueue.object': 'queues',
  'nativeheap.size': 'blockSizes',
  'list.kind': 'listKinds',
  'maddress.list': 'memoryKinds',
  'x.what': 'patterns',
  'threadstate.state': 'counts',
  thread: 'counts',
  frame: 'counts',
  'dumpsig.signature': 'metadata',
  'dumpsigelem.signature': 'metadata',
  'name2ee.module': 'moduleNames',
  'token2ee.module': 'moduleNames',
  N: 'counts',
  BYTES: 'counts',
  GEN: 'counts',
};

export async function valuesIn(sample: Sample) {
  const ask = async (...words: string[]) => JSON.parse((await runChecked(sample, words, 'json')).stdout || '{}');
  const all: Record<string, string>[] = (await ask('dumpheap')).objects;
  const frames: Record<string, string>[] = (await ask('clrstack', '-all')).threads.flatMap(
    (thread: { frames: unknown[] }) => thread.frames,
  );
  const managed = frames.filter(({ methodDesc }) => methodDesc);
  const modules: Record<string, string>[] = (await ask('clrmodules')).modules;
  // One of each type, or nearly all would be strings.
  const objects = [...new Map(all.map((object) => [object.methodTable, object])).values()];
  const addressesOf = (pattern: RegExp) => objects.filter(({ type }) => pattern.test(type)).map((it) => it.address);
  return {
    objects: addressesOf(/./),
    // The arrays that hold the statics reach most of the heap.
    hubs: all.filter(({ type, size }) => type === 'System.Object[]' && Number(size) > 8000).map((it) => it.address),
    arrays: addressesOf(/\[,*\]$/),
    delegates: addressesOf(/^System\.(Func|Action|EventHandler|Threading\.\w+(Callback|Start))[^[]*$/),
    dictionaries: addressesOf(/^System\.Collections\.Concurrent\.ConcurrentDictionary<.*>$/),
    queues: addressesOf(/^System\.Collections\.Concurrent\.ConcurrentQueue<.*>$/),
    tasks: addressesOf(/^System\.Threading\.Tasks\.Task(<.*>)?$|AsyncStateMachineBox/),
    exceptions: addressesOf(/Exception$/),
    methodTables: objects.map(({ methodTable }) => methodTable),
    typeNames: objects.map(({ type }) => type).filter((type) => /^[\w.+]+$/.test(type)),
    methods: managed.map(({ methodDesc }) => methodDesc),
    code: managed.map(({ ip }) => ip),
    modules: modules.map(({ address }) => address),
    assemblies: modules.map(({ assembly }) => assembly),
    moduleNames: modules.map(({ name }) => name),
    metadata: modules.flatMap(({ metadataAddress, metadataSize }) =>
      [8, 24, 57, 58, 130, 131, 333, 334].map((back) =>
        (Number(metadataAddress) + Number(metadataSize) - back).toString(16),
      ),
    ),
    tokens: ['02000002', '02000005', '04000003', '06000001', '06000009'],
    counts: ['0', '1', '2', '3', '24'],
    expressions: [
      ...addressesOf(/./),
      ...addressesOf(/^System\.Collections\.|StringBuilder|Task/).flatMap((it) => [
        it,
        it,
        it,
        `${it}[1]`,
        `${it}["a"]`,
      ]),
    ],
    blockSizes: ['24', '56', '100', '648', '262144'],
    generations: ['gen0', 'gen1', 'gen2', 'loh', 'poh', 'foh'],
    discardedFiles: [devNull],
    listKinds: ['mod', 'cl', 'fu'],
    memoryKinds: [...MEMORY_KINDS],
    patterns: ['*!*Program*', '*!*Fixture*'],
    conditions: ['Length > 3', '_size != 0', '_message != null', '(_size & 1) * 2 > _version % 3'],
    fields: ['Length', '_size', '_message'],
  };
}

/** Some of the flags, the required arguments, and some of the others. Plainer with each further attempt. */
export function wordsFor(name: string, parameters: Parameters, values: Values, random: Random, attempt: number) {
  const words = [name];
  let takesArguments = true;
  for (const [key, parameter] of Object.entries(parameters)) {
    const { kind, placeholder, isRequired } = parameter;
    const wanted = KINDS[`${name}.${key}`] ?? KINDS[key] ?? KINDS[placeholder ?? ''];
    const value = (): string | undefined => valueFor(parameter, wanted, values, random);
    if (kind === 'argument') {
      const word: string | undefined = takesArguments && (isRequired || random.oneIn(2)) ? value() : undefined;
      takesArguments = word !== undefined;
      if (word !== undefined) words.push(word);
    } else if (!placeholder) {
      if (random.oneIn(2 + attempt)) words.push(`-${key}`);
    } else if (random.oneIn(6 + attempt) && !writesFile(placeholder)) {
      const word = value();
      if (word !== undefined) words.push(`-${key}`, word);
    }
  }
  return words;
}

function writesFile(placeholder: string): boolean {
  return /FILE|PATH|DIR|FOLDER/.test(placeholder);
}

function valueFor({ parse }: Parameter<unknown>, kind: Kind | undefined, values: Values, random: Random) {
  const isAddress = parse === asAddress || parse === asAddressOrName;
  const kinds: Kind[] = isAddress ? ['objects', 'objects', 'methodTables', 'methods', 'code'] : ['counts', 'typeNames'];
  const word: string | undefined = random.pick(values[kind ?? random.pick(kinds)]);
  try {
    parse(word ?? '');
    return word;
  } catch {
    return undefined;
  }
}
