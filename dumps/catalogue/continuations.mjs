export default {
  continuations: { program: 'continuations', runtime: '11.0' },
};
