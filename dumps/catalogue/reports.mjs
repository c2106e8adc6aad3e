const program = 'reports';
const env = { SHOP_TOKEN: 'hush-environment' };

export default {
  reports: { program, env, crash: true, args: ['crash', 'hush-argument'] },
  // What docs/report.png shows.
  'reports-plain': { program, env, args: ['plain'] },
};
