project(
  'safestock', 'c', 'cython',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

# clang-cl takes Clang's own options behind a prefix.
gnu_prefix = cc.get_id() == 'clang-cl' ? '/clang:' : ''
instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': [gnu_prefix + '-march=x86-64-v3'],
    'avx512': [gnu_prefix + '-march=x86-64-v4'],
  }
endif

compiler = '@0@ @1@ (@2@)'.format(cc.get_id(), cc.version(), ' '.join(cc.cmd_array()))
if host_machine.system() == 'windows'
  advice = 'Install Clang 12 or later (Visual Studio offers it as "C++ Clang tools for Windows") '
  advice += 'and set the environment variable CC to clang-cl.'
  unfit = {
    'msvc': 'it has no vector extensions',
    'gcc': 'on Windows it does not align the stack for AVX',  # GCC bug 54412
  }
  if cc.get_id() in unfit
    error(f'safestock cannot be built with @compiler@:', unfit[cc.get_id()] + '.', advice)
  endif
else
  advice = 'Install GCC 11, Clang 12 or Xcode 13, or a later one, '
  advice += 'and name it in the environment variable CC.'
endif

# Vendors number their versions differently, so the headers themselves are the test.
foreach isa, flags : instruction_sets
  if not cc.compiles(
    '#include "cpu.h"\n#include "elementary.h"\n#include "variates.h"',
    args: flags,
    include_directories: include_directories('csrc'),
    name: f'@isa@ kernels',
  )
    error(f'safestock cannot be built with @compiler@: it cannot compile the @isa@ kernels.', advice)
  endif
endforeach

subdir('csrc')
subdir('src/safestock/_kernels')

install_subdir(
  'src/safestock',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: build_only_files,
)
