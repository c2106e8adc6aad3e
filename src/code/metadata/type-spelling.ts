// How people write a type's name: without its namespace, with dots for nesting, and with C#'s arguments and keywords.

const KEYWORDS = new Map(
  Object.entries({
    bool: 'Boolean',
    byte: 'Byte',
    sbyte: 'SByte',
    char: 'Char',
    short: 'Int16',
    ushort: 'UInt16',
    int: 'Int32',
    uint: 'UInt32',
    long: 'Int64',
    ulong: 'UInt64',
    float: 'Single',
    double: 'Double',
    decimal: 'Decimal',
    string: 'String',
    object: 'Object',
  }),
);

interface Named {
  readonly name: string;
}

/**
 * The definitions that best fit the written name. The namespace, the arity and (with `ignoresCase`) the case are used
 * only to choose among several.
 */
export function bestNamed<T extends Named>(all: readonly T[], written: string, ignoresCase = false): T[] {
  const name = metadataName(written);
  const last = withoutArity(dotted(name)).replace(/.*\./, '').toLowerCase();
  const likely = all.filter((each) => each.name.toLowerCase().includes(last));
  const lowered = (text: string): string => dotted(text).toLowerCase();
  for (const spell of ignoresCase ? [dotted, lowered] : [dotted]) {
    const wanted = spell(name);
    for (const spellOther of [spell, (text: string) => withoutArity(spell(text))]) {
      const ending = likely.filter((each) => `.${spellOther(each.name)}`.endsWith(`.${wanted}`));
      const whole = ending.filter((each) => spellOther(each.name) === wanted);
      if (ending.length > 0) return whole.length > 0 ? whole : ending;
    }
  }
  return [];
}

/** The names to suggest for a name that was not found, each with as many dotted parts as the written name. */
export function namesLike(all: readonly Named[], written: string): string[] {
  const parts = dotted(metadataName(written)).split('.').length;
  return all.map(({ name }) => withoutArity(dotted(name)).split('.').slice(-parts).join('.'));
}

/** Turns `Dictionary<K, List<V>>` into ``Dictionary`2``. The brackets in a name that the compiler made are kept. */
export function metadataName(written: string): string {
  const plain = withoutKeywords(written.replaceAll('/', '+').replace(/\[\[.*\]\]$/, ''));
  const shorter = plain.replace(
    /(?<=\w)<([^<>]*)>/g,
    (_, list: string) => `\`${list.replace(/\[,*\]/g, '').split(',').length}`,
  );
  return shorter === plain ? plain : metadataName(shorter);
}

/** Whether an instantiation has the arguments that are written, if any are. Each may lack its namespace. */
export function hasArguments(instantiation: string, written: string): boolean {
  if (!/\w</.test(written)) return true;
  const [parts, wanted] = [instantiation, withoutKeywords(written)].map((text) => dotted(text).split(/([<>,])/));
  return parts.length === wanted.length && parts.every((part, at) => `.${part}`.endsWith(`.${wanted[at]}`));
}

/** A nested type may be written with `/`, as in IL. */
export function comparable(typeName: string): string {
  return typeName.toLowerCase().replaceAll('/', '+');
}

function withoutKeywords(written: string): string {
  return written.replaceAll(' ', '').replace(/(?<![^<,])\w+(?![^>,[])/g, (word) => {
    const name = KEYWORDS.get(word);
    return name ? `System.${name}` : word;
  });
}

function dotted(name: string): string {
  return name.replace(/[+/]/g, '.').replaceAll(' ', '');
}

function withoutArity(name: string): string {
  return name.replace(/`\d+/g, '');
}
