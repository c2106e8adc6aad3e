// A committed fixture: files in dumps/ that tests can use with no .NET on the machine.
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { cachePath, cached, dumpsFolder, hashOf } from './cache.mjs';

function filesOf(name) {
  const base = join(dumpsFolder, name);
  return {
    dump: `${base}.core.gz`,
    facts: `${base}.facts.json`,
    answers: `${base}.answers.json.gz`,
    binaries: `${base}.binaries`,
  };
}

/** Copies a fresh fixture into dumps/, with dotnet-dump's answers to the spec's `record`. Returns the dump's path. */
export function commit(spec, fresh) {
  const files = filesOf(spec.name);
  const commands = spec.record?.(fresh.facts, fresh.answer) ?? [];
  const answers = JSON.stringify(Object.fromEntries(fresh.ask(commands).map((text, index) => [commands[index], text])));
  const dump = readFileSync(fresh.path);
  refuseLocalPaths(`The dump of ${spec.name}`, dump);
  refuseLocalPaths(`An answer about ${spec.name}`, Buffer.from(answers));

  writeFileSync(files.dump, gzipSync(dump, { level: 9 }));
  writeFileSync(files.facts, `${JSON.stringify(fresh.facts, null, 1)}\n`);
  writeFileSync(files.answers, gzipSync(answers, { level: 9 }));
  rmSync(files.binaries, { recursive: true, force: true });
  for (const file of spec.keep ?? []) cpSync(join(fresh.binaries, file), join(files.binaries, file));
  return files.dump;
}

export function openCommitted(name) {
  const files = filesOf(name);
  const gzipped = readFileSync(files.dump);
  const answers = JSON.parse(gunzipSync(readFileSync(files.answers)).toString());
  const unpacked = cachePath('unpacked', `${name}-${hashOf(gzipped)}.core`);
  return {
    path: cached(unpacked, (draft) => writeFileSync(draft, gunzipSync(gzipped))),
    gzipPath: files.dump,
    binaries: existsSync(files.binaries) ? files.binaries : undefined,
    facts: JSON.parse(readFileSync(files.facts, 'utf8')),
    commands: Object.keys(answers),
    answer(command) {
      if (Object.hasOwn(answers, command)) return answers[command];
      throw new Error(`"${command}" is not recorded for ${name}: add it to the spec in dumps/catalogue.`);
    },
  };
}

export function refuseLocalPaths(what, bytes) {
  for (const path of [join(homedir(), '/'), join(dumpsFolder, '../')].filter((folder) => folder !== '/')) {
    if (bytes.includes(path) || bytes.includes(path, 'utf16le')) {
      throw new Error(`${what} holds ${path}, a path of this machine, and was not written to dumps/.`);
    }
  }
}
