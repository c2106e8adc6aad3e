export default {
  operators: { program: 'operators' },
};
