ziggurat_tables = custom_target(
  input: 'ziggurat_tables.py',
  output: 'ziggurat_tables.h',
  command: [py, '@INPUT@', '@OUTPUT@'],
)

lanes = {}
foreach isa, flags : instruction_sets
  variates = static_library(
    'variates_' + isa, 'variates.c', 'ziggurat.c', ziggurat_tables,
    # Vectorising would undo the measured choice of plain loads.
    c_args: [flags, gnu_prefix + '-fno-tree-vectorize'],
    gnu_symbol_visibility: 'hidden',
    pic: true,
  )
  lanes += {
    isa: declare_dependency(
      compile_args: flags,
      dependencies: cc.find_library('m', required: false),
      include_directories: '.',
      link_with: variates,
    ),
  }
endforeach
