export default {
  code: { program: 'code', twin: true },
};
