lane_kernels += ['lost_sales/policies', 'lost_sales/sweep']
declarations += [
  'lost_sales/chain.pxd',
  'lost_sales/long_run.pxd',
  'lost_sales/paths.pxd',
  'lost_sales/rules.pxd',
  'lost_sales/states.pxd',
]
