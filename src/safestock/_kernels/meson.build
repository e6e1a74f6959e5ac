# Lane kernels are built once per instruction set, plain kernels once. Paths have no suffix.
lane_kernels = ['lane_probe', 'moments', 'sampling']
plain_kernels = ['alias', 'counts', 'cpu', 'entries', 'loss_tables']
declarations = [
  'convolution.pxd',
  'entries.pxd',
  'extrapolation.pxd',
  'lanes.pxd',
  'least_level.pxd',
  'loss_table.pxd',
  'memo.pxd',
  'quasi_newton.pxd',
  'series.pxd',
  'work.pxd',
]
build_only_files = ['_kernels/meson.build']

fs = import('fs')
foreach model : ['serial', 'reorder', 'perishable', 'lost_sales', 'tail', 'planning']
  if fs.is_dir(model)
    subdir(model)
    build_only_files += '_kernels' / model / 'meson.build'
  endif
endforeach

cython = [meson.get_compiler('cython').cmd_array(), '-3']

# Cython's memoryview code goes into one module rather than into each kernel.
py.extension_module(
  '_cython_runtime',
  custom_target(output: '_cython_runtime.c', command: [cython, '--generate-shared=@OUTPUT@']),
  limited_api: '3.11',
  override_options: ['optimization=2'],
  subdir: 'safestock/_kernels',
  install: true,
)

foreach kernel : lane_kernels + plain_kernels
  package = ('safestock/_kernels' / fs.parent(kernel)).strip('/.')
  name = fs.name(kernel)
  # Translating takes longer than compiling, so one C file serves every instruction set.
  source = custom_target(
    input: kernel + '.pyx',
    output: name + '.c',
    depfile: name + '.c.dep',
    command: [
      cython, '-M', '@INPUT@', '-o', '@OUTPUT@',
      '--module-name', package.replace('/', '.') + '.' + name,
      '--shared=safestock._kernels._cython_runtime',
      '-I', meson.project_source_root() / 'src',
      '-X', 'boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False',
      '-X', 'binding=False,auto_pickle=False',
    ],
  )
  foreach isa : kernel in lane_kernels ? instruction_sets.keys() : ['portable']
    build = kernel in lane_kernels ? name + '_' + isa : name
    py.extension_module(
      build, source,
      c_args: f'-DPyInit_@name@=PyInit_@build@',
      dependencies: lanes[isa],
      limited_api: '3.11',
      subdir: package,
      install: true,
    )
  endforeach
  build_only_files += '_kernels' / kernel + '.pyx'
endforeach

foreach declaration : declarations
  build_only_files += '_kernels' / declaration
endforeach
