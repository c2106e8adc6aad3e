// The layers below speak of "the dump". These are the phrases that would mislead someone who looks at a process.
const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/when the dump was taken/g, 'when the process was paused'],
  [/that the dump was taken with/g, 'that the process has loaded'],
  [/the dump (?:does not hold the|holds no) memory/g, 'sos cannot read the memory'],
  [/the dump lacks/g, 'sos cannot read'],
  [/the dump does not (tell|name)/g, "the process's memory does not $1"],
  [/(?:not in|missing from) the dump(?!')/g, 'unreadable'],
  [/the dump's runtime/g, "the process's runtime"],
  [/ is a dump of a /g, ' is a '],
  [/([Nn]o code runs) in a dump/g, '$1 while sos only reads'],
];

export function aboutProcess(message: string): string {
  return PHRASES.reduce((text, [phrase, wording]) => text.replace(phrase, wording), message);
}
