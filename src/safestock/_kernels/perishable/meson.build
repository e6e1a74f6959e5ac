lane_kernels += ['perishable/backups', 'perishable/network', 'perishable/pair', 'perishable/strips']
plain_kernels += ['perishable/spares']
declarations += ['perishable/ages.pxd', 'perishable/doubling.pxd', 'perishable/matrices.pxd']
