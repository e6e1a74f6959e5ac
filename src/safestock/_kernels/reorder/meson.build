lane_kernels += ['reorder/periods', 'reorder/pairs', 'reorder/phantoms']
plain_kernels += ['reorder/paths']
declarations += ['reorder/system.pxd', 'reorder/stores.pxd', 'reorder/copies.pxd']
