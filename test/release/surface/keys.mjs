// The key paths in what a build prints as JSON and JSON lines, each with the types of its values, and its CSV columns.

/** A command with the same short output in every run, which tells where each other command's output ends. */
const SEPARATOR = '!threadstate 7654321';

export class Keys {
  /** By command and format, such as `dumpheap json`, and then by path, such as `statistics[].count`. */
  #types = new Map();
  #separators = new Map();

  constructor(sos) {
    this.sos = sos;
  }

  /** Runs the commands in one session for each format, so a command sees the thread that an earlier one chose. */
  ofCommands(target, commands, formats = ['json', 'jsonl', 'csv']) {
    for (const format of formats) {
      const run = (words) => this.sos([...target, '--format', format, ...words]);
      if (!this.#separators.has(format)) this.#separators.set(format, run([SEPARATOR]));
      const outputs = run(commands.flatMap((command) => [`!${command}`, SEPARATOR])).split(
        this.#separators.get(format),
      );
      if (outputs.length <= commands.length)
        throw new Error(`sos ${target[0]} stopped at "${commands[outputs.length - 1]}".`);
      commands.forEach((command, index) => this.add(command.split(' ')[0], format, outputs[index]));
    }
  }

  ofSubcommand(words, options, formats = ['json', 'jsonl', 'csv']) {
    for (const format of formats)
      this.add(`sos ${words[0]}`, format, this.sos(['--format', format, ...words], options));
  }

  add(name, format, output) {
    if (output === '') return;
    const subject = `${name} ${format}`;
    if (!this.#types.has(subject)) this.#types.set(subject, new Map());
    const paths = this.#types.get(subject);
    const note = (path, type) => paths.set(path, (paths.get(path) ?? new Set()).add(type));
    if (format === 'csv') for (const column of /.*/.exec(output)[0].split(',')) note(column, 'column');
    else
      for (const text of format === 'json' ? [output] : output.trimEnd().split('\n')) walk(JSON.parse(text), '', note);
  }

  /** `{ 'dumpheap json': { 'statistics[].count': 'number' } }`, sorted. */
  toJSON() {
    const sorted = (map, convert) =>
      Object.fromEntries([...map.keys()].sort().map((key) => [key, convert(map.get(key))]));
    return sorted(this.#types, (paths) => sorted(paths, (types) => [...types].sort().join('|')));
  }
}

function walk(value, path, note) {
  const type = value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
  if (path) note(path, type);
  if (type === 'array') for (const item of value) walk(item, `${path}[]`, note);
  if (type === 'object')
    for (const [key, member] of Object.entries(value)) walk(member, path ? `${path}.${key}` : key, note);
}

/** The paths that are gone or have another type. A null that has become a value is a better answer, and no break. */
export function brokenKeys(released, current) {
  const valueTypes = (types) => types.split('|').filter((type) => type !== 'null');
  return Object.entries(released).flatMap(([subject, paths]) =>
    Object.entries(paths).flatMap(([path, types]) => {
      const now = current[subject]?.[path];
      if (!now) return [`${subject}: ${path} is gone`];
      const [before, after] = [valueTypes(types), valueTypes(now)];
      // Which types a path of mixed types shows depends on the values in the dump.
      const isKept =
        before.length === 1
          ? after.join() === before[0]
          : before.length === 0 || before.some((type) => after.includes(type));
      return isKept ? [] : [`${subject}: ${path} was ${types}, and is ${now}`];
    }),
  );
}
