const scenario = (name) => [`leaks-${name}`, { program: 'leaks', args: [name] }];

export default Object.fromEntries(['held', 'awkward', 'innocent', 'before', 'after'].map(scenario));
