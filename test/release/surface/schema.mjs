const ANNOTATIONS = ['$schema', 'title', 'description', 'examples'];

/**
 * How the triage schema differs from the released one, other than by new definitions, optional properties, alternatives,
 * kinds of finding and values of an enum. A newly required key would refuse the reports that users have stored.
 */
export function brokenSchema(released, current, path = '#') {
  if (current === undefined) return [`${path} is gone`];
  if (typeof released !== 'object' || released === null) {
    return released === current ? [] : [`${path} was ${released}, and is ${JSON.stringify(current)}`];
  }
  const keywords = Object.keys({ ...released, ...current }).filter((keyword) => !ANNOTATIONS.includes(keyword));
  return keywords.flatMap((keyword) => {
    const [before, now, at] = [released[keyword], current[keyword], `${path}/${keyword}`];
    if (now === undefined) return [`${at} is gone`];
    if (keyword === 'properties' || keyword === 'definitions') {
      return Object.entries(before ?? {}).flatMap(([name, member]) => brokenSchema(member, now[name], `${at}/${name}`));
    }
    if (before === undefined) return [`${at} is a new constraint`];
    if (keyword === 'required' || keyword === 'type') {
      const [was, is] = [before, now].map((names) => [names].flat().sort().join(', '));
      return brokenSchema(was, is, at);
    }
    if (!Array.isArray(before)) return brokenSchema(before, now, at);
    return before
      .filter((member) => now.every((candidate) => brokenSchema(member, candidate).length > 0))
      .map((member) => `${at} has lost ${JSON.stringify(member)}`);
  });
}
