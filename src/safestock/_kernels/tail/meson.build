lane_kernels += ['tail/tilting']
plain_kernels += ['tail/callbacks']
