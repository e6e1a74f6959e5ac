lane_kernels += ['perishable/network', 'perishable/pair', 'perishable/strips']
plain_kernels += ['perishable/spares']
declarations += ['perishable/ages.pxd']
