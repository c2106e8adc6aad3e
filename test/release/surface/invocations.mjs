// Command lines that together print every JSON key. They use only what the pinned release has.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, commandLine } from '../../../dumps/lib/build.mjs';
import { dumpsFolder } from '../../../dumps/lib/cache.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { openCommitted } from '../../../dumps/lib/committed.mjs';
import { makeFresh } from '../../../dumps/lib/fresh.mjs';
import { entering, firstProcessOf, hasNamespaces, UNSHARE } from '../../support/namespaces.mjs';
import { Keys } from './keys.mjs';

const targetOf = ({ path, binaries }) => [path, '--binaries', binaries];
const each = (command, objects) => objects.map(({ address }) => `${command} ${address}`);

/** Needs no .NET. */
export function keysOnCommittedDumps(sos) {
  return collect(sos, [objects, roots, stacks, windows, damage, subcommands]);
}

/** The keys that no committed dump shows. Other tests make these dumps anyway. */
export function keysOnFreshDumps(sos) {
  return collect(sos, [hangs, values, stubs, segments, endings, leaks, liveProcess]);
}

async function collect(sos, subjects) {
  const keys = new Keys(sos);
  const scratch = mkdtempSync(join(tmpdir(), 'sos-'));
  const open = (fixture) => ({
    ...fixture,
    json: (command) => JSON.parse(sos([...targetOf(fixture), '--json', command])),
    run: (commands, formats) => keys.ofCommands(targetOf(fixture), commands, formats),
  });
  const committed = (name) => open(openCommitted(name));
  const fresh = async (name) => open(await makeFresh(specNamed(name)));
  try {
    for (const subject of subjects) await subject({ keys, scratch, committed, fresh });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return keys.toJSON();
}

function objects({ keys, committed, scratch }) {
  const { path, facts, json, run } = committed('objects');
  const { everything, statics, threadStatics, collectible, intArray, structArray, objectArray, recursiveLock } =
    facts.objects;
  const samples = [
    everything,
    statics,
    threadStatics,
    intArray,
    structArray,
    recursiveLock,
    ...['frozenString', 'boxedEnum', 'charArray', 'genericOfString', 'lowerBoundRank2Array'].map(
      (name) => facts.objects[name],
    ),
  ];
  const [free] = json('dumpheap -type Free -max 100').objects;
  const [runtimeType] = json('dumpheap -type System.RuntimeType -max 40').objects.filter(
    ({ type }) => type === 'System.RuntimeType',
  );
  const { module } = json(`dumpmt ${everything.methodTable}`);
  const { assembly, metadata } = json(`dumpmodule ${module}`);
  run([
    ...[
      '-type Objects.Every',
      '-stat',
      '-short -type Objects.Every',
      '-strings -min 200',
      '-thinlock',
      '-type Objects.Everything -select Point',
    ].map((flags) => `dumpheap ${flags}`),
    ...['eeheap', 'eeheap -gc', 'eeheap -loader', 'gcheapstat -inclUnrooted', 'dupstrings', 'verifyheap', 'analyzeoom'],
    ...['gcwhere', 'listnearobj', 'verifyobj', 'gcroot'].flatMap((command) =>
      each(command, [everything, facts.objects.frozenString]),
    ),
    ...each('dumpobj -refs', [...samples, runtimeType, free]),
    ...each('dumparray', [intArray, structArray, objectArray]),
    ...each('dumparray -details', [structArray, objectArray, facts.objects.jaggedArray]),
    ...each('print', [...samples, objectArray]),
    ...Object.values(facts.structs).map(({ methodTable, address }) => `dumpvc ${methodTable} ${address}`),
    ...[everything, statics, threadStatics, collectible, facts.objects.genericOfString].flatMap(({ methodTable }) =>
      ['dumpmt -md -all', 'dumpclass', 'statics -depth 2', 'methods'].map((command) => `${command} ${methodTable}`),
    ),
    ...[`dumpmodule -mt ${module}`, `dumpassembly ${assembly}`, 'dumpdomain', 'appdomainenum'],
    ...[
      'list mod',
      'list cl Objects',
      'list fu Objects!*Program*',
      'x Objects!*Main*',
      `x /4xg ${everything.address}`,
      `x /s ${metadata}`,
    ],
    ...['db', 'dw', 'dd', 'dq', 'dp', 'da', 'du', 'dump'].map((command) => `${command} ${metadata}`),
    // Ten bytes into the metadata's header stand 00 00 0c, which read as the signature of `float ()`.
    ...[`dumpsig ${metadata}+a ${module}`, `dumpsigelem ${metadata}+c ${module}`],
    ...['Objects.Everything', 'Objects.Program.Main'].map((name) => `name2ee * ${name}`),
    ...['02000002', '06000001', '04000001'].map((token) => `token2ee Objects ${token}`),
    ...[
      'threads -v',
      'modules -v',
      'clrmodules -v',
      'eeversion',
      'sosstatus',
      'help',
      'setsymbolserver -disable',
      'triage',
    ],
    ...[`logopen ${join(scratch, 'log')}`, 'logclose', `> ${join(scratch, 'script')}`, '>'],
  ]);
  keys.add('dumpobj -', 'json', keys.sos([path, '--json', 'dumpobj', '-'], { input: everything.address }));
}

function roots({ committed }) {
  const { facts, run } = committed('roots');
  const held = [
    'static',
    'strongHandle',
    'threadStatic',
    'stackSlot',
    'register',
    'interiorPointer',
    'pinnedLocal',
    'collectibleMethod',
    'dependentChain',
    'finalizerQueue',
    'shortAndLongPath',
    'longList',
    'field',
  ].map((name) => facts.objects[name]);
  const { holder, field, tree, listHead, longList } = facts.objects;
  run([
    ...each('gcroot', held),
    ...each('referrers', held),
    ...held.map(({ type }) => `gcroot -type ${type}`),
    ...[`pathto ${holder.address} ${field.address}`, `pathto ${listHead.address} ${longList.address}`],
    ...['', '-stat', '-short', '-strings', '-retained'].flatMap((flag) => each(`objsize ${flag}`, [tree, holder])),
    ...[
      `objsize -strings ${facts.duplicates.addresses[0]}`,
      'objsize',
      `objsize -mt ${tree.methodTable}`,
      'dominators',
      'dominators -stat',
      `dominators ${tree.address}`,
    ],
    ...[
      'gchandles',
      'gchandles -stat -perdomain',
      'finalizequeue -detail',
      'finalizequeue -allReady',
      'finalizequeue -short',
    ],
  ]);
}

function stacks({ committed }) {
  const { facts, json, run } = committed('stacks');
  const on = (name, ...commands) => [`thread -t ${facts.threads[name].osId}`, ...commands];
  const sources = join(dumpsFolder, 'programs/stacks');
  const frames = json('clrstack -all').threads.flatMap((thread) => thread.frames);
  const [inCatch, inFilter] = ['InCatch', 'InFilter'].map((name) =>
    frames.find(({ method }) => method?.includes(`.${name}(`)),
  );
  const [delegate] = json('dumpheap -type System.Threading.ThreadStart').objects;
  const { entryPoint } = json(`dumpdelegate ${delegate.address}`).calls[0];
  const { il } = json(`dumpmd ${inCatch.methodDesc}`);
  run([
    ...[
      'clrstack -all -a -r',
      'clrstack -all -f',
      'clrstack -all -jmc',
      'parallelstacks',
      'parallelstacks -jmc',
      'registers -v',
    ],
    ...[
      'clrthreads -special',
      'syncblk -all',
      'deadlocks',
      'dumpexceptions',
      'triage',
      'threadpool',
      'timerinfo',
      'dumpasync',
    ],
    ...on('nested-catch', 'printexception -nested -lines', 'printexception -jmc', 'print $exception'),
    ...on('spinner', 'frame'),
    ...on(
      'values',
      'dumpstackobjects',
      'where',
      'where -jmc',
      `path ${sources}`,
      'up 2',
      'print',
      'up',
      'print -depth 2',
      'down',
      'frame',
      'show',
      'clru',
    ),
    ...[
      `associatesource ${join(sources, 'Places.cs')}`,
      'mode jmc 1',
      'mode jmc 0',
      'threadstate 21220',
      'taskstate -v 16777216',
    ],
    ...[inCatch, inFilter].flatMap(({ ip, methodDesc }) => [
      `ip2md ${ip}`,
      ...['dumpmd', 'ehinfo', 'dumpil', 'clru -o'].map((command) => `${command} ${methodDesc}`),
    ]),
    ...[
      `dumpdelegate ${delegate.address}`,
      `followstub ${entryPoint}`,
      `ip2md ${entryPoint}`,
      `dumpil -i ${il}`,
      `x /3i ${inCatch.ip}`,
    ],
  ]);
}

function windows({ keys }) {
  keys.ofCommands(
    [join(dumpsFolder, 'shop-10.0-win-x64-heap.dmp.gz')],
    ['threads', 'modules -v', 'sosstatus'],
    ['json'],
  );
}

/** A dump that is cut short, and in which an object's method table is overwritten. */
function damage({ keys, committed, scratch }) {
  const { path, facts } = committed('roots');
  const { address, methodTable } = facts.finalization.registered[0];
  const bytes = readFileSync(path);
  const pointer = Buffer.from(BigUint64Array.of(BigInt(methodTable)).buffer);
  for (let at = bytes.indexOf(pointer); at >= 0; at = bytes.indexOf(pointer, at + 1))
    bytes.fill(0xff, at, at + pointer.length);
  const damaged = join(scratch, 'damaged.core');
  writeFileSync(damaged, bytes.subarray(0, -4096));
  keys.ofCommands([damaged], ['sosstatus', 'verifyheap', `verifyobj ${address}`, `listnearobj ${address}`]);
}

function subcommands({ keys, committed, scratch }) {
  const [objects, stacks] = [committed('objects'), committed('stacks')];
  keys.ofSubcommand(['triage', ...targetOf(stacks), join(scratch, 'missing.core')]);
  keys.ofSubcommand(['triage', '--timed-out', ...targetOf(objects)], {}, ['json']);
  keys.ofSubcommand(['diff', objects.path, stacks.path]);
  for (const flag of ['-c', '--command']) {
    keys.add(`sos analyze ${flag}`, 'json', keys.sos(['analyze', objects.path, '--json', flag, 'eeversion']));
  }
}

async function hangs({ fresh }) {
  const { run } = await fresh('hangs');
  run([
    ...['', '-fields', '-stats', '-tasks -completed -all', '-coalesce', '-jmc'].map((flags) => `dumpasync ${flags}`),
    ...['threadpool -ti -wi -stat', 'threadpoolqueue', 'threadpoolqueue -stat', 'timerinfo', 'timerinfo -stat'],
    ...['deadlocks', 'syncblk', 'triage'],
  ]);
}

async function values({ fresh }) {
  const { json, run } = await fresh('values');
  const instancesOf = (type) =>
    json(`dumpheap -type System.Collections.Concurrent.${type}<`).objects.filter((object) => object.type.endsWith('>'));
  run([
    ...each('dumpconcurrentdictionary', instancesOf('ConcurrentDictionary')),
    ...each('dumpconcurrentqueue', instancesOf('ConcurrentQueue')),
    ...each('print', instancesOf('ConcurrentDictionary')),
  ]);
}

async function stubs({ fresh }) {
  const { facts, run } = await fresh('stubs');
  run(each('followstub', Object.values(facts.stubs)));
}

async function segments({ fresh }) {
  (await fresh('objects-segments')).run(['eeheap -gc'], ['json']);
}

async function endings({ fresh }) {
  for (const ending of ['aggregate', 'failfast-exception', 'overflow', 'segv', 'oom']) {
    (await fresh(`exceptions-${ending}`)).run(['triage', 'printexception -nested', 'threads'], ['json']);
  }
  (await fresh('roots-oom')).run(['analyzeoom']);
}

async function leaks({ keys, fresh }) {
  (await fresh('leaks-held')).run(['triage'], ['json']);
  keys.ofSubcommand(['diff', (await fresh('leaks-before')).path, (await fresh('leaks-after')).path]);
}

async function liveProcess({ keys, scratch }) {
  const spec = specNamed('leaks-before');
  const [file, ...words] = [...(hasNamespaces ? UNSHARE : []), ...commandLine(spec, build(spec))];
  const environment = { TMPDIR: scratch };
  const program = spawn(file, words, { env: { ...process.env, ...environment }, stdio: ['pipe', 'pipe', 'ignore'] });
  const ended = once(program, 'close');
  try {
    await Promise.race([once(program.stdout, 'data'), ended]);
    // Outside a namespace of its own, `sos ps` would connect to the .NET processes in this machine's containers.
    if (hasNamespaces) keys.ofSubcommand(['ps'], { environment, launcher: entering(program.pid) });
    keys.ofSubcommand(
      [
        'collect',
        hasNamespaces ? firstProcessOf(program.pid) : String(program.pid),
        '--type',
        'triage',
        '--force',
        '-o',
        join(scratch, 'collected'),
      ],
      { environment },
    );
  } finally {
    program.stdin.end();
    await ended;
  }
}
