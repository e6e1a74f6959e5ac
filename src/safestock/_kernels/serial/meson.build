lane_kernels += [
  'serial/crossing',
  'serial/cycles',
  'serial/exact',
  'serial/forward',
  'serial/horizon',
  'serial/passage',
]
plain_kernels += ['serial/envelope', 'serial/path']
declarations += [
  'serial/boundary.pxd',
  'serial/chain.pxd',
  'serial/forward.pxd',
  'serial/gap_costs.pxd',
  'serial/gap_search.pxd',
  'serial/increments.pxd',
  'serial/lattices.pxd',
  'serial/lines.pxd',
  'serial/long_run.pxd',
  'serial/measures.pxd',
  'serial/readings.pxd',
  'serial/routes.pxd',
  'serial/survey.pxd',
]
