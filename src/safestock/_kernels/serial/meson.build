lane_kernels += [
  'serial/crossing',
  'serial/cycles',
  'serial/horizon',
  'serial/level_cost',
  'serial/lindley',
  'serial/passage',
]
plain_kernels += ['serial/envelope', 'serial/path']
declarations += ['serial/boundary.pxd', 'serial/convolution.pxd', 'serial/routes.pxd']
