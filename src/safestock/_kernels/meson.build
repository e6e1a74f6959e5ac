# Lane kernels are built once per instruction set, plain kernels once. Paths have no suffix.
lane_kernels = ['lane_probe', 'moments', 'sampling']
plain_kernels = ['alias', 'cpu']
declarations = ['lanes.pxd']
build_only_files = ['_kernels/meson.build']

fs = import('fs')
foreach model : ['serial', 'reorder', 'perishable', 'tail']
  if fs.is_dir(model)
    subdir(model)
    build_only_files += '_kernels' / model / 'meson.build'
  endif
endforeach

cython_args = [
  '-3', '--shared=safestock._kernels._cython_runtime',
  '-I', meson.project_source_root() / 'src',
  '-X', 'boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False,binding=False',
]

# Cython's memoryview code goes into one module rather than into each kernel.
py.extension_module(
  '_cython_runtime',
  custom_target(
    output: '_cython_runtime.c',
    command: [meson.get_compiler('cython').cmd_array(), '-3', '--generate-shared=@OUTPUT@'],
  ),
  limited_api: '3.11',
  override_options: ['optimization=2'],
  subdir: 'safestock/_kernels',
  install: true,
)

foreach kernel : lane_kernels + plain_kernels
  package = ('safestock/_kernels' / fs.parent(kernel)).strip('/.')
  foreach isa : kernel in lane_kernels ? instruction_sets.keys() : ['portable']
    name = fs.name(kernel) + (kernel in lane_kernels ? '_' + isa : '')
    py.extension_module(
      name, kernel + '.pyx',
      cython_args: [cython_args, '--module-name', package.replace('/', '.') + '.' + name],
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
