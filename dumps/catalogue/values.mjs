export default {
  values: { program: 'values' },
};
