// Full dumps, because a heap dump leaves out the page that the program has made read-only.
export default Object.fromEntries(
  ['mark', 'plan', 'relocate', 'compact', 'background'].map((phase) => [
    `collecting-${phase}`,
    { program: 'collecting', args: [phase], crash: true, kind: 'full' },
  ]),
);
