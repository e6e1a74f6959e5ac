lane_kernels += ['reorder/solver', 'reorder/periods', 'reorder/pairs', 'reorder/phantoms']
plain_kernels += ['reorder/paths', 'reorder/ratios']
declarations += [
  'reorder/copies.pxd',
  'reorder/cycle.pxd',
  'reorder/deficit.pxd',
  'reorder/densities.pxd',
  'reorder/errors.pxd',
  'reorder/levels.pxd',
  'reorder/measures.pxd',
  'reorder/on_order.pxd',
  'reorder/one_server.pxd',
  'reorder/pair_paths.pxd',
  'reorder/query.pxd',
  'reorder/stock.pxd',
  'reorder/stores.pxd',
  'reorder/system.pxd',
  'reorder/workloads.pxd',
]
