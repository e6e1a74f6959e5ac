project(
  'safestock', 'c', 'cython',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
if cc.get_argument_syntax() == 'msvc'
  error('safestock needs the vector extensions of GCC or Clang')
endif

instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {'avx2': ['-march=x86-64-v3'], 'avx512': ['-march=x86-64-v4']}
endif

subdir('csrc')
subdir('src/safestock/_kernels')

install_subdir(
  'src/safestock',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: build_only_files,
)
