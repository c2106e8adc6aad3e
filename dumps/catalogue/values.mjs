export default {
  values: { program: 'values' },
  'values-layouts': { program: 'values', args: ['layouts'] },
};
