export default {
  fsharp: { program: 'fsharp' },
};
