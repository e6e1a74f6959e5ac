lane_kernels += ['planning/shelves', 'planning/smoothing']
plain_kernels += ['planning/lifetime', 'planning/seasons', 'planning/weekdays']
