const scenario = (name) => [`fragments-${name}`, { program: 'fragments', args: [name] }];

export default Object.fromEntries(['pinned', 'large', 'burst'].map(scenario));
