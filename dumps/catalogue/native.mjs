const scenario = (name) => [`native-${name}`, { program: 'native', args: [name], resume: true }];

export default Object.fromEntries(['leak', 'freed', 'streams', 'varied'].map(scenario));
