lane_kernels += ['planning/smoothing']
plain_kernels += ['planning/lifetime', 'planning/seasons', 'planning/weekdays']
