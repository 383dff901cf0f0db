install_subdir('.', install_dir: doc_dir, strip_directory: true,
  exclude_directories: 'man', exclude_files: 'meson.build')

# These come from the programs themselves, which a cross build may be unable to run.
if meson.can_run_host_binaries()
  foreach page, program : {'sigstp.1': sigstp, 'sigstp-osmo-asp.1': osmo_asp, 'sigstp.yaml.5': sigstp}
    custom_target(page, input: 'man' / page + '.in', output: page, capture: true,
      command: [find_program('man/fill-page'), '@INPUT@', meson.project_version(), program],
      install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endforeach
  custom_target('schema', output: 'sigstp.schema.json', capture: true,
    command: [sigstp, 'check', '--schema'],
    install: true, install_dir: get_option('datadir') / 'sigstp')
endif
