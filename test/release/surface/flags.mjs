// The names, flags and arguments that a build's help lists.

/** `{ form: { flags, arguments } }`, where a form is `sos`, `sos triage`, or a command's name or alias. */
export function formsOf(sos) {
  const usage = sos(['--help']);
  const forms = { sos: { flags: optionsIn(usage) } };
  for (const [, name] of usage.matchAll(/^sos (?!analyze|help)(\w+)/gm)) {
    forms[`sos ${name}`] = { flags: optionsIn(sos([name, '--help'])) };
  }
  for (const { name, aliases, usage, parameters } of JSON.parse(sos(['help', '--json'])).commands) {
    const syntaxes = parameters.map(({ syntax }) => syntax);
    const names = syntaxes.filter((syntax) => !syntax.startsWith('-'));
    const form = {
      flags: Object.fromEntries(syntaxes.filter((syntax) => syntax.startsWith('-')).flatMap(spellingsIn)),
      arguments: { least: names.filter((argument) => !usage.includes(`[${argument}`)).length, most: names.length },
    };
    forms[name] = form;
    for (const alias of aliases) forms[alias] = form;
  }
  return forms;
}

/** An option's line starts with its syntax, which ends where two spaces come. */
function optionsIn(help) {
  return Object.fromEntries(
    [...help.matchAll(/^ {1,8}(--?\w\S*(?: \S+)*)/gm)].flatMap(([, text]) => spellingsIn(text)),
  );
}

/** Each spelling in `-o, --output FILE`, with what it takes: `nothing`, `a value`, or a list of choices. */
function spellingsIn(syntax) {
  const [, spellings, placeholder] = /^(-[^\s,]+(?:, -[^\s,]+)*) ?(.*)$/.exec(syntax);
  const takes = placeholder.includes('|') ? placeholder.split('|') : placeholder ? 'a value' : 'nothing';
  return spellings.split(', ').map((spelling) => [spelling, takes]);
}

/** What a command line that the release accepted can no longer say. */
export function brokenForms(released, current) {
  return Object.entries(released).flatMap(([name, { flags, arguments: counts }]) => {
    const now = current[name];
    if (!now) return [`${name} is gone`];
    const breaks = Object.entries(flags).flatMap(([flag, takes]) => {
      if (!now.flags[flag]) return [`${name} ${flag} is gone`];
      return stillTakes(takes, now.flags[flag]) ? [] : [`${name} ${flag} took ${takes}, and takes ${now.flags[flag]}`];
    });
    if (counts && now.arguments.least > counts.least) breaks.push(`${name} needs more arguments`);
    if (counts && now.arguments.most < counts.most) breaks.push(`${name} takes fewer arguments`);
    return breaks;
  });
}

function stillTakes(before, now) {
  if (!Array.isArray(before)) return now === before;
  return now === 'a value' || (Array.isArray(now) && before.every((choice) => now.includes(choice)));
}
